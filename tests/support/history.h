/* The states that a power cut may leave: the one at the last sync, and the one after each call since. */
#ifndef TESTS_SUPPORT_HISTORY_H
#define TESTS_SUPPORT_HISTORY_H

#include "tests/support/model.h"

struct history_step {
    struct operation operation;
    struct model after;
};

/* All zeros is a history that has not begun. */
struct history {
    struct history_step *steps; /* The first has no operation. */
    size_t count;
    tephra_ino highest_returned; /* By any call, even one that a cut has undone. A restart keeps it. */
};

/* Forgets all else: no state older than a copy of `durable` is allowed now. */
void history_restart(struct history *history, const struct model *durable);
void history_add(struct history *history, const struct operation *operation, const struct model *after);
void history_free(struct history *history);

/* Whether `found` is one of the states, or lies part of the way through a write or a punch. */
bool history_allows(const struct history *history, const struct model *found);

/* Prints how `found` differs from each state. */
void history_explain(const struct history *history, const struct model *found, FILE *stream);

#endif
