/* The states that a power cut may leave: the one at the last sync, and the one after each call since. */
#ifndef TESTS_SUPPORT_HISTORY_H
#define TESTS_SUPPORT_HISTORY_H

#include "tests/support/listing.h"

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

/* The first such state that also has the listing, which may be NULL; or NULL. */
const struct model *history_find(const struct history *history, const struct model *found,
                                 const struct listing *listing);

/* Whether any state has a snapshot or an update. */
bool history_has_snapshots(const struct history *history);

/* Adds each state of `before`, which may be `history` itself: as it is, or as model_mount leaves it. */
void history_add_all(struct history *history, const struct history *before);
void history_add_mounted(struct history *history, const struct history *before, enum tephra_mount_role role,
                         bool read_only);

/* Leaves out steps that allow nothing more than earlier ones do. */
void history_drop_repeats(struct history *history);

/* Prints how `found` and the listing, which may be NULL, differ from each state. */
void history_explain(const struct history *history, const struct model *found, const struct listing *listing,
                     FILE *stream);

#endif
