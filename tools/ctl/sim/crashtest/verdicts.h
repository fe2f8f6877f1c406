/* What the checks have found, in a file that all the workers write to. States are counted as in the plan's
 * array.
 */
#ifndef CRASHTEST_VERDICTS_H
#define CRASHTEST_VERDICTS_H

#include "tools/ctl/trial/shell.h"

enum { REQUEST_TEXT_SIZE = 9 * 1024 }; /* Two paths, and the words between. */

struct failure {
    char survived[REQUEST_TEXT_SIZE], lost[REQUEST_TEXT_SIZE]; /* Empty at the start, and at the end. */
    struct shell_outcome check;
};

struct verdicts {
    int file;
    size_t count;
};

/* Neighbouring states that have all passed, or all failed. */
struct stretch {
    size_t first, count;
    bool has_failed;
};

/* At first every state has passed. Those that return a bool complain if it is false. */
bool verdicts_open(struct verdicts *verdicts, const char *path, size_t count);
void verdicts_close(const struct verdicts *verdicts);

bool verdicts_put(const struct verdicts *verdicts, size_t index, const struct failure *failure);

/* These two exit if the file cannot be read. For the second, start from {0}; it returns false at the end. */
void verdicts_get(const struct verdicts *verdicts, size_t index, struct failure *failure);
bool verdicts_next_stretch(const struct verdicts *verdicts, struct stretch *stretch);

#endif
