#include "tools/common/control_snapshots.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "tools/common/control.h"

enum { LIST_FULL = 1 };

static int change_snapshot(struct tephra *fs, unsigned request, const struct control_snapshot_change *change)
{
    if (!memchr(change->name, '\0', sizeof change->name))
        return -ENAMETOOLONG;
    if (request == CONTROL_SNAPSHOT_ROLLBACK)
        return tephra_snapshot_rollback(fs, change->name, change->flags);
    return request == CONTROL_SNAPSHOT_CREATE ? tephra_snapshot_create(fs, change->name)
                                              : tephra_snapshot_delete(fs, change->name);
}

static int add_snapshot(void *context, const struct tephra_snapshot *snapshot)
{
    struct control_snapshots *list = context;
    if (snapshot->id < list->next_id)
        return 0;
    if (list->count == sizeof list->snapshots / sizeof *list->snapshots)
        return LIST_FULL;
    struct control_snapshot *added = &list->snapshots[list->count++];
    *added = (struct control_snapshot){.created_seconds = snapshot->created.seconds,
                                       .created_nanoseconds = snapshot->created.nanoseconds,
                                       .id = snapshot->id,
                                       .damaged = snapshot->damaged,
                                       .is_target = snapshot->is_target,
                                       .is_doomed = snapshot->is_doomed};
    (void)snprintf(added->name, sizeof added->name, "%s", snapshot->name);
    list->next_id = snapshot->id + 1;
    return 0;
}

static int list_snapshots(struct tephra *fs, struct control_snapshots *list)
{
    list->count = 0;
    const int result = tephra_snapshot_list(fs, false, add_snapshot, list);
    list->finished = result != LIST_FULL;
    list->is_incomplete = result == -EIO;
    return result < 0 && result != -EIO ? result : 0;
}

static int add_size(void *context, const struct tephra_snapshot *snapshot)
{
    struct control_snapshot_sizes *sizes = context;
    if (sizes->count == TEPHRA_SNAPSHOTS_MAX)
        return -EUCLEAN;
    sizes->ids[sizes->count] = snapshot->id;
    sizes->frees[sizes->count++] = snapshot->frees;
    return 0;
}

/* One damaged name does not hide the sizes of the others. */
static int measure_snapshots(struct tephra *fs, struct control_snapshot_sizes *sizes)
{
    sizes->count = 0;
    const int result = tephra_snapshot_list(fs, true, add_size, sizes);
    return result == -EIO && sizes->count > 0 ? 0 : result;
}

static int describe_update(struct tephra *fs, struct tephra_update_status *status)
{
    status->size = sizeof *status;
    return tephra_update_status(fs, status);
}

int control_serve_snapshots(struct tephra *fs, unsigned request, void *data)
{
    switch (request) {
    case CONTROL_SNAPSHOT_CREATE:
    case CONTROL_SNAPSHOT_DELETE:
    case CONTROL_SNAPSHOT_ROLLBACK:
        return change_snapshot(fs, request, data);
    case CONTROL_CANCEL_ROLLBACK:
        return tephra_snapshot_cancel_rollback(fs);
    case CONTROL_UPDATE_BEGIN:
        return tephra_update_begin(fs);
    case CONTROL_UPDATE_COMMIT:
        return tephra_update_commit(fs, *(const uint32_t *)data);
    case CONTROL_UPDATE_CONFIRM:
        return tephra_update_confirm(fs);
    case CONTROL_UPDATE_ABORT:
        return tephra_update_abort(fs);
    case CONTROL_UPDATE_STATUS:
        return describe_update(fs, data);
    case CONTROL_SNAPSHOTS:
        return list_snapshots(fs, data);
    case CONTROL_SNAPSHOT_SIZES:
        return measure_snapshots(fs, data);
    default:
        return -ENOTTY;
    }
}
