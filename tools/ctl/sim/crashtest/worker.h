/* One of the processes that check states. Each has a stage and a mount point of its own. */
#ifndef CRASHTEST_WORKER_H
#define CRASHTEST_WORKER_H

#include "tools/ctl/sim/crashtest/crashtest.h"
#include "tools/ctl/sim/crashtest/stage.h"

struct worker {
    const struct crashtest *test;
    char *point;
    char *master, *copy; /* The stage's chip, and the copy that a check may change. */
    char *input;         /* A file of what has been printed. */
    uint64_t input_size;
    struct stage stage;
};

/* Worker 0 mounts where the program ran. */
void worker_begin(struct worker *worker, const struct crashtest *test, size_t number);
void worker_end(struct worker *worker);

/* Checks the plan's state at `index`, which must be beyond any earlier one, and notes a failure in the
 * verdicts. Returns whether it could, and complains if not. */
bool worker_check(struct worker *worker, size_t index);

#endif
