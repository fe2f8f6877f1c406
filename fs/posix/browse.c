/* The calls that list snapshots, and open them to be read. */
#include "fs/posix/info.h"
#include "fs/posix/lifecycle.h"

/* What deleting each snapshot would free, in bytes. host_release frees it. */
static int measure_all(struct tephra *fs, uint64_t **frees)
{
    const size_t count = fs->timeline.snapshots.count;
    *frees = host_allocate_zeroed(&fs->host, count, sizeof **frees);
    const int status = *frees ? prune_measure_snapshots(&fs->timeline, *frees) : -ENOMEM;
    if (status == 0)
        volume_charges_as_bytes(fs, *frees, count);
    return status;
}

int tephra_snapshot_list(struct tephra *fs, bool measure, tephra_snapshot_fn *visit, void *context)
{
    if (!WITH_SNAPSHOTS)
        return -EOPNOTSUPP;
    if (volume_has_parent(fs))
        fs = fs->parent;
    const struct timeline *timeline = &fs->timeline;
    const uint32_t target = timeline_next_target(timeline);
    uint64_t *frees = NULL;
    int status = WITH_WRITING && measure && timeline->snapshots.count > 0 ? measure_all(fs, &frees) : 0;
    int verdict = 0;
    bool damage = false;
    for (size_t i = 0; i < timeline->snapshots.count && status == 0 && verdict == 0; i++) {
        const struct snapshot snapshot = timeline->snapshots.items[i];
        struct snapshot_record record;
        if (snapshot.tag == TAG_OF_UPDATE)
            continue;
        status = timeline_read_record(timeline, snapshot, &record);
        if (status == 0)
            verdict = visit(context, &(struct tephra_snapshot){record.name, snapshot.generation,
                                                               record.created, frees ? frees[i] : 0,
                                                               record.damaged, snapshot.generation == target,
                                                               snapshot.generation > target});
        damage |= status == -EUCLEAN;
        status = status == -EUCLEAN ? 0 : status;
    }
    host_release(&fs->host, frees);
    return verdict != 0 ? verdict : volume_result(fs, status == 0 && damage ? -EUCLEAN : status);
}

int64_t tephra_snapshot_find(struct tephra *fs, const char *name)
{
    struct snapshot snapshot;
    struct snapshot_record record;
    const int status =
        WITH_SNAPSHOTS ? timeline_find(fs->view.timeline, name, &snapshot, &record) : -EOPNOTSUPP;
    return status != 0 ? volume_result(fs, status) : (int64_t)snapshot.generation;
}

int tephra_snapshot_open(struct tephra *fs, const char *name, struct tephra **snapshot)
{
    const int64_t generation = tephra_snapshot_find(fs, name);
    if (generation < 0)
        return (int)generation;
    struct tephra *opened;
    int status = volume_create(&fs->host, TEPHRA_COMPRESS_DEFAULT, &opened, NULL);
    if (status != 0)
        return status;
    opened->parent = volume_has_parent(fs) ? fs->parent : fs;
    opened->store = fs->store;
    status = volume_ready(opened, TEPHRA_COMPRESS_DEFAULT, NULL);
    if (WITH_QUEUE && status == 0 && fs->queueing) /* Short of memory, it does not read ahead. */
        opened->queueing = host_allocate_zeroed(&fs->host, 1, sizeof *opened->queueing);
    opened->view.tree = (uint32_t)generation;
    if (status == 0)
        *snapshot = opened;
    else
        tephra_abandon(opened);
    return status;
}
