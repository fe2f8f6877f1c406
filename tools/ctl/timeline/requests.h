/* Asking a target about its snapshots and its update, and changing them. */
#ifndef TIMELINE_REQUESTS_H
#define TIMELINE_REQUESTS_H

#include "tools/common/target.h"

struct snapshots {
    struct tephra_snapshot *items; /* Oldest first. */
    size_t count;
    bool lacks_some; /* Their names are damaged. */
};

enum change_kind {
    CHANGE_CREATE,
    CHANGE_DELETE,
    CHANGE_ROLLBACK,
    CHANGE_CANCEL,
    CHANGE_BEGIN,
    CHANGE_COMMIT,
    CHANGE_CONFIRM,
    CHANGE_ABORT,
};

struct change {
    enum change_kind kind;
    const char *name; /* Of a snapshot, or NULL. */
    uint32_t tries;
    bool force;
};

/* These return the library's errors, and do not complain. Free the list whatever the result. */
int request_snapshots(struct target *target, bool measure, struct snapshots *list);
void snapshots_free(struct snapshots *list);
int request_status(struct target *target, struct tephra_update_status *status);

/* A rollback is immediate unless the target is a mount. */
int request_change(struct target *target, const struct change *change);

#endif
