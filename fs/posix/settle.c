#include "fs/posix/settle.h"

#include "fs/view/amend.h"

int settle_as_shown(struct tephra *fs)
{
    if (!fs->has_shown)
        return 0;
    int status = timeline_save(&fs->timeline, &fs->shown);
    fs->has_shown = status < 0;
    if (status == 0)
        status = store_sync(fs->store);
    if (status < 0)
        (void)store_stop_writing(fs->store);
    return status;
}

static int show_snapshot(struct tephra *fs, const char *name, struct tephra_error *error)
{
    struct snapshot snapshot;
    struct snapshot_record record;
    const int status = timeline_find(&fs->timeline, name, &snapshot, &record);
    if (status != 0)
        return status == -ENOENT ? fail(error, status, "the volume has no snapshot of that name")
                                 : status_describe(error, status);
    fs->view.tree = snapshot.generation;
    return 0;
}

static int check_plan(struct tephra *fs, bool salvage, struct tephra_error *error)
{
    if (!fs->timeline.plan_lost)
        return 0;
    if (timeline_update_is_in_doubt(&fs->timeline) && !salvage)
        return fail(error, -EUCLEAN, "the record of an update is damaged; run fsck.tephrafs");
    store_note_damage(fs->store);
    host_log(&fs->host, TEPHRA_ERROR,
             "the plan for this mount is damaged, so it rolls nothing back; run fsck.tephrafs");
    return 0;
}

static void tell(const struct tephra *fs, const struct amendment *amendment)
{
    if (amendment->removed.generation != NO_GENERATION)
        host_log(&fs->host, TEPHRA_NOTICE, "an update was %s, and is undone",
                 fs->timeline.plan.update == TEPHRA_UPDATE_ON_TRIAL  ? "not confirmed"
                 : fs->timeline.plan.update == TEPHRA_UPDATE_ABORTED ? "aborted"
                                                                     : "not committed");
    if (fs->timeline.plan.rollback != NO_GENERATION)
        host_log(&fs->host, TEPHRA_NOTICE, "the volume is rolled back to a snapshot");
}

/* A volume that can no longer be written to still shows the right tree. */
static int write_or_stay_read_only(struct tephra *fs, bool is_to_be_read_only)
{
    int status = store_resume_writing(fs->store);
    if (status == 0)
        status = settle_as_shown(fs);
    if (status == 0 && is_to_be_read_only)
        status = store_stop_writing(fs->store);
    if (status == -ENOMEM || status_is_passing(status) || !fs->state->read_only)
        return status;
    if (status < 0)
        host_log(&fs->host, TEPHRA_WARNING,
                 "the volume is read-only, so no rollback is written and no try counted");
    return 0;
}

int settle_mount(struct tephra *fs, const struct tephra_mount_request *request, struct tephra_error *error)
{
    struct timeline *timeline = &fs->timeline;
    const enum tephra_mount_role role = fs->role = request->role;
    if (request->snapshot)
        return show_snapshot(fs, request->snapshot, error);
    if (WITH_ENCRYPTION && fs->state->locked)
        return 0;
    int status = check_plan(fs, request->options.salvage, error);
    if (status < 0 || role == TEPHRA_MOUNT_UPKEEP) {
        if (timeline->plan.update == TEPHRA_UPDATE_OPEN)
            timeline->plan.update = TEPHRA_UPDATE_ABORTED;
        return status;
    }

    const bool read_only = fs->state->read_only,
               writes = WITH_WRITING && (!read_only || role == TEPHRA_MOUNT_BOOT);
    fs->shown = amendment_for_mount(timeline);
    const bool counts = writes && fs->shown.plan.update == TEPHRA_UPDATE_ON_TRIAL;
    fs->shown.plan.tries -= counts;
    fs->has_shown = counts || fs->shown.prunes;
    if (!fs->has_shown)
        return 0;
    status = timeline_prepare(timeline, &fs->shown);
    if (status < 0)
        return status_describe(error, status);
    if (writes)
        tell(fs, &fs->shown);
    timeline_apply(timeline, &fs->shown);
    settle_forget_tree(fs);
    return writes ? status_describe(error, write_or_stay_read_only(fs, read_only)) : 0;
}
