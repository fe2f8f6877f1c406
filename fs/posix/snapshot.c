#include "fs/posix/snapshot.h"

#include "fs/posix/directory.h"
#include "fs/posix/reclaim.h"
#include "fs/posix/settle.h"
#include "fs/view/amend.h"

enum { GENERATION_MAX = INT32_MAX }; /* For a snapshot. The rest are left for rollbacks. */

int snapshots_commit(struct tephra *fs, const struct amendment *amendment)
{
    const int status = timeline_amend(&fs->timeline, amendment, NULL, STORE_FREE);
    if (status == 0 && amendment->undone.first > 0)
        settle_forget_tree(fs);
    return status < 0 ? status : store_sync(fs->store);
}

int snapshots_make_way(struct tephra *fs)
{
    const struct plan *plan = &fs->timeline.plan;
    if (plan->rollback != NO_GENERATION || plan->update == TEPHRA_UPDATE_READY)
        return -EBUSY;
    if (plan->update != TEPHRA_UPDATE_ABORTED)
        return 0;
    if (fs->role != TEPHRA_MOUNT_UPKEEP || fs->holds.used > 0)
        return -EBUSY;
    /* Nothing can save that update any more, so a tool need not wait for a mount. */
    const struct amendment amendment = amendment_for_mount(&fs->timeline);
    return snapshots_commit(fs, &amendment);
}

int snapshot_take(struct tephra *fs, struct amendment *amendment, const char *name)
{
    struct timeline *timeline = &fs->timeline;
    if (timeline->generation >= GENERATION_MAX)
        return -EOVERFLOW;
    struct snapshot_record record = {.created = host_now(&fs->host)};
    memcpy(record.name, name, strlen(name) + 1);
    amendment->added = (struct snapshot){timeline->generation, snapshot_tag(fs->state->identity, name)};
    amendment->generation = timeline->generation + 1;
    int status = timeline_amend(timeline, amendment, &record, STORE_ADD);
    if (status == -ENOSPC && (status = volume_prepare(fs)) == 0)
        status = timeline_amend(timeline, amendment, &record, STORE_ADD);
    return status < 0 ? status : store_sync(fs->store);
}

static int create(struct tephra *fs, const char *name)
{
    const struct timeline *timeline = &fs->timeline;
    int status = name_check(name);
    if (status == 0)
        status = snapshots_make_way(fs);
    if (status < 0)
        return status;
    struct snapshot snapshot;
    struct snapshot_record record;
    status = timeline_find(timeline, name, &snapshot, &record);
    if (status != -ENOENT)
        return status < 0 ? status : -EEXIST;
    if (timeline->snapshots.count - (timeline_update(timeline) != NULL) >= TEPHRA_SNAPSHOTS_MAX)
        return -EMLINK;
    struct amendment amendment = amendment_of(timeline);
    return snapshot_take(fs, &amendment, name);
}

int tephra_snapshot_create(struct tephra *fs, const char *name)
{
    const int status = snapshots_check_writable(fs);
    return status < 0 ? status : volume_result(fs, create(fs, name));
}

int tephra_snapshot_delete(struct tephra *fs, const char *name)
{
    struct amendment amendment = amendment_of(&fs->timeline);
    struct snapshot_record record;
    int status = snapshots_check_writable(fs);
    if (status == 0)
        status = timeline_find(&fs->timeline, name, &amendment.removed, &record);
    if (status != 0)
        return volume_result(fs, status);
    amendment.prunes = true;
    return amendment.removed.generation == amendment.plan.rollback
               ? -EBUSY
               : volume_result(fs, snapshots_commit(fs, &amendment));
}

/* Whether going back to a generation would end a snapshot, or an update that could still be kept. */
static bool has_newer(const struct timeline *timeline, uint32_t generation)
{
    for (size_t i = timeline_count_before(timeline, generation + 1); i < timeline->snapshots.count; i++)
        if (timeline->snapshots.items[i].tag != TAG_OF_UPDATE ||
            timeline->plan.update != TEPHRA_UPDATE_ABORTED)
            return true;
    return false;
}

int tephra_snapshot_rollback(struct tephra *fs, const char *name, unsigned flags)
{
    struct snapshot snapshot;
    struct snapshot_record record;
    int status =
        flags > (TEPHRA_ROLLBACK_NOW | TEPHRA_ROLLBACK_FORCE) ? -EINVAL : snapshots_check_writable(fs);
    if (status == 0)
        status = timeline_find(&fs->timeline, name, &snapshot, &record);
    if (status != 0)
        return volume_result(fs, status);
    if (!(flags & TEPHRA_ROLLBACK_FORCE) && has_newer(&fs->timeline, snapshot.generation))
        return -ENOTEMPTY;
    if (!(flags & TEPHRA_ROLLBACK_FORCE) && record.damaged)
        return -EUCLEAN;
    if ((flags & TEPHRA_ROLLBACK_NOW) && fs->holds.used > 0)
        return -EBUSY;

    struct amendment amendment = amendment_of(&fs->timeline);
    if (flags & TEPHRA_ROLLBACK_NOW)
        amendment_roll_back(&amendment, &fs->timeline, snapshot.generation);
    else
        amendment.plan.rollback = snapshot.generation;
    return volume_result(fs, snapshots_commit(fs, &amendment));
}

int tephra_snapshot_cancel_rollback(struct tephra *fs)
{
    struct amendment amendment = amendment_of(&fs->timeline);
    const int status = snapshots_check_writable(fs);
    if (status < 0 || amendment.plan.rollback == NO_GENERATION)
        return status < 0 ? status : -ENOENT;
    amendment.plan.rollback = NO_GENERATION;
    return volume_result(fs, snapshots_commit(fs, &amendment));
}
