/* The states that a cut could leave. By the prefix promise they lie in one row: before the first change,
 * after each, and within each write.
 *
 * A state can be what survives until a sync has returned that covers a later change. So it goes with all that
 * the program had printed by then. */
#ifndef CRASHTEST_PLAN_H
#define CRASHTEST_PLAN_H

#include "tools/ctl/trial/recording.h"

struct state {
    size_t number;    /* Its place in the row, from 0. */
    size_t next;      /* The first call that has not survived whole; the count of calls if all have. */
    uint64_t part;    /* The bytes of that call that have survived. */
    uint64_t printed; /* How much of the output goes with it. */
};

struct plan {
    const struct recording *recording;
    struct state *states; /* Those to check, in order. */
    size_t count;
    size_t possible; /* Above `count` only for a sample. */
    size_t skipped;  /* Not counted in those: the same tree and output as the state before. */
    size_t changes, syncs;
    char *output; /* All that was printed. */
    size_t output_size;
};

/* A write is split only where its offset is a multiple of `grain`, and in at most `parts` places. */
struct plan plan_make(const struct recording *recording, uint32_t grain, uint64_t parts);

/* Keeps at most `count` states: the first, the last, and one from each equal stretch between them. */
void plan_sample(struct plan *plan, size_t count, uint64_t seed);

void plan_free(struct plan *plan);

/* The last change to the tree that has survived, in part or whole, and the first that has not wholly. Each is
 * NULL if there is none. */
const struct call *plan_last_kept(const struct plan *plan, const struct state *state);
const struct call *plan_first_lost(const struct plan *plan, const struct state *state);

#endif
