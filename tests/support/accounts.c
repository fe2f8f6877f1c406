#include "tests/support/accounts.h"

#include "fs/posix/volume.h"

#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>

void demand_offer_fits(struct mirror *mirror)
{
    const struct fixture *fixture = &mirror->fixture;
    const uint64_t offer = fixture_free_bytes(fixture);
    if (offer == 0)
        return;
    char name[32];
    snprintf(name, sizeof name, "offer%" PRIu64, mirror->model.highest_ino);
    const tephra_ino ino = mirror_create(mirror, name, S_IFREG | 0644);
    const int64_t written = ino ? mirror_write(mirror, ino, 0, (uint32_t)offer, TEXTURE_NOISE) : 0;
    require(fixture, written == (int64_t)offer, "%" PRIu64 " bytes were free, and writing them gave %" PRId64,
            offer, written);
    mirror_unlink(mirror, name);
}

static int note_frees(void *context, const struct tephra_snapshot *snapshot)
{
    struct tephra_snapshot *wanted = context;
    if (strcmp(snapshot->name, wanted->name) == 0)
        wanted->frees = snapshot->frees;
    return 0;
}

static int64_t call_on(struct mirror *mirror, enum operation_kind kind, const char *name)
{
    struct operation operation = {.kind = kind};
    snprintf(operation.place.name, sizeof operation.place.name, "%s", name);
    return mirror_call(mirror, &operation);
}

static void demand_free_bytes(const struct fixture *fixture, uint64_t least, uint64_t most, const char *when)
{
    const uint64_t free_bytes = fixture_free_bytes(fixture);
    require(fixture, free_bytes >= least && free_bytes <= most,
            "a deletion was to leave %" PRIu64 " bytes free, but %s there are %" PRIu64, least, when,
            free_bytes);
}

void demand_deletion_frees(struct mirror *mirror, const char *name, bool from_rest)
{
    struct fixture *fixture = &mirror->fixture;
    if (from_rest)
        fixture_idle(fixture);
    struct tephra_snapshot listed = {.name = name};
    require(fixture, tephra_snapshot_list(fixture->fs, true, note_frees, &listed) == 0,
            "snapshots cannot be measured");
    struct tephra_statfs before;
    tephra_statfs(fixture->fs, &before);
    if (call_on(mirror, DO_DELETE_SNAPSHOT, name) < 0)
        return;
    /* Free bytes come in whole extents, so the timeline's own records can tip them by one. */
    const uint64_t expected = before.free_bytes + listed.frees;
    const uint64_t least = excess(expected, before.io_size),
                   most = from_rest ? expected + before.io_size : UINT64_MAX;
    demand_free_bytes(fixture, least, most, "after it");
    fixture_idle(fixture);
    demand_free_bytes(fixture, least, most, "at rest");
}

/* Of the records that the model's files have in the live tree. */
static uint64_t charge_of_live_tree(const struct mirror *mirror)
{
    const struct tephra *fs = mirror->fixture.fs;
    uint64_t charge = 0;
    for (size_t i = 0; i < mirror->model.count; i++) {
        const struct tephra_stat *stat = &mirror->model.files[i]->stat;
        struct entry entry;
        for (struct key from = {.object = stat->ino};
             view_seek(&fs->view, from, (struct key){.object = stat->ino + 1}, &entry) == 0;
             from = key_after(entry.key))
            charge += record_charge(fs->state->layout, &entry.pointer);
        charge += stat->links == 0 ? RECORD_CHARGE : 0; /* It is listed as an orphan. */
    }
    return charge;
}

void demand_all_space_back(struct mirror *mirror)
{
    enum { PLAN_BYTES_MAX = 16 };
    struct fixture *fixture = &mirror->fixture;
    const struct model_timeline *timeline = &mirror->model.timeline;
    call_on(mirror, DO_CANCEL_ROLLBACK, "");
    call_on(mirror, DO_COMMIT, "");
    call_on(mirror, DO_CONFIRM, "");
    while (timeline->update != TEPHRA_UPDATE_NONE)
        mirror_remount(mirror);
    while (timeline->count > 0)
        call_on(mirror, DO_DELETE_SNAPSHOT, timeline->snapshots[timeline->count / 2]->name);
    fixture_idle(fixture);

    struct tephra_update_status status = {.size = sizeof status};
    require(fixture, tephra_update_status(fixture->fs, &status) == 0 && !status.is_pruning,
            "a volume at rest is still pruning");
    const uint64_t used = fixture_info(fixture).used, live = charge_of_live_tree(mirror);
    require(fixture,
            used >= live && used <= live + RECORD_CHARGE + fixture_record_charge(fixture) + PLAN_BYTES_MAX,
            "without snapshots the volume uses %" PRIu64 " bytes, and its files %" PRIu64, used, live);
}
