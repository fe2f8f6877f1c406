/* The calls for an update: a snapshot without a name, and a rule for the next mount. */
#include "fs/posix/snapshot.h"

int tephra_update_begin(struct tephra *fs)
{
    int status = snapshots_check_writable(fs);
    if (status == 0)
        status = snapshots_make_way(fs);
    if (status < 0 || fs->timeline.plan.update != TEPHRA_UPDATE_NONE)
        return status < 0 ? volume_result(fs, status) : -EBUSY;
    struct amendment amendment = amendment_of(&fs->timeline);
    amendment.plan.update = fs->role == TEPHRA_MOUNT_UPKEEP ? TEPHRA_UPDATE_READY : TEPHRA_UPDATE_OPEN;
    return volume_result(fs, snapshot_take(fs, &amendment, ""));
}

static int keep(struct tephra *fs)
{
    struct amendment amendment = amendment_of(&fs->timeline);
    amendment_end_update(&amendment, &fs->timeline, TEPHRA_OUTCOME_KEPT);
    return volume_result(fs, snapshots_commit(fs, &amendment));
}

static int move_to(struct tephra *fs, enum tephra_update_state state, uint32_t tries)
{
    struct amendment amendment = amendment_of(&fs->timeline);
    amendment.plan.update = state;
    amendment.plan.tries = tries;
    return volume_result(fs, snapshots_commit(fs, &amendment));
}

int tephra_update_commit(struct tephra *fs, uint32_t tries)
{
    const enum tephra_update_state state = fs->timeline.plan.update;
    const int status = snapshots_check_writable(fs);
    if (status < 0 || (state != TEPHRA_UPDATE_OPEN && state != TEPHRA_UPDATE_READY))
        return status < 0 ? status : -ENOENT;
    return tries > 0 ? move_to(fs, TEPHRA_UPDATE_ON_TRIAL, tries) : keep(fs);
}

int tephra_update_confirm(struct tephra *fs)
{
    const struct plan *plan = &fs->timeline.plan;
    if (WITH_SNAPSHOTS && plan->update == TEPHRA_UPDATE_NONE && plan->last == TEPHRA_OUTCOME_KEPT)
        return tephra_sync(fs);
    const int status = snapshots_check_writable(fs);
    return status < 0 ? status : plan->update == TEPHRA_UPDATE_ON_TRIAL ? keep(fs) : -ENOENT;
}

int tephra_update_abort(struct tephra *fs)
{
    const int status = snapshots_check_writable(fs);
    if (status < 0 || fs->timeline.plan.update == TEPHRA_UPDATE_NONE)
        return status < 0 ? status : -ENOENT;
    return move_to(fs, TEPHRA_UPDATE_ABORTED, 0);
}

int tephra_update_status(struct tephra *fs, struct tephra_update_status *status)
{
    if (!WITH_SNAPSHOTS || status->size < sizeof *status)
        return WITH_SNAPSHOTS ? -EINVAL : -EOPNOTSUPP;
    const struct timeline *timeline = fs->view.timeline;
    const struct snapshot *update = timeline_update(timeline);
    struct snapshot_record record;
    const int read = update ? timeline_read_record(timeline, *update, &record) : -EUCLEAN;
    *status = (struct tephra_update_status){
        .size = sizeof *status,
        .state = timeline->plan.update,
        .last = timeline->plan.last,
        .tries_left = timeline->plan.tries,
        .begun = read == 0 ? record.created : (struct tephra_time){0},
        .will_be_undone = amendment_for_mount(timeline).removed.generation != NO_GENERATION,
        .will_roll_back = timeline->plan.rollback != NO_GENERATION,
        .is_pruning = timeline->pruning,
        .old_tree_is_damaged = read == 0 && record.damaged,
    };
    return read == -EUCLEAN ? 0 : volume_result(fs, read);
}
