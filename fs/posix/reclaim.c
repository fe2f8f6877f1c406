#include "fs/posix/reclaim.h"

struct reclaimable volume_measure_reclaimable(struct tephra *fs)
{
    struct reclaimable total = orphans_measure(fs);
    if (WITH_SNAPSHOTS && fs->timeline.pruning && !fs->timeline.stalled)
        prune_measure(&fs->timeline,
                      &(struct versions_walk){fs->timeline.pruned, KEY_END.object, RECORDS_MEASURED_MAX},
                      &total);
    return total;
}

int volume_reclaim(struct tephra *fs)
{
    const int status = orphans_step(fs);
    return WITH_SNAPSHOTS && status == 0 ? prune_step(&fs->timeline) : status;
}

bool volume_reclaim_all(struct tephra *fs)
{
    bool any = false;
    while (view_has_versions(&fs->view) && volume_reclaim(fs) > 0)
        any = true;
    return any;
}

int volume_prepare(struct tephra *fs)
{
    if (volume_is_read_only(fs))
        return -EROFS;
    /* One step in any case, or the cleaner would go on copying data that is already deleted. */
    int status;
    do
        status = volume_reclaim(fs);
    while (status > 0 && volume_is_short_of_space(fs));
    return status < 0 && status != -ENOSPC ? status : 0;
}
