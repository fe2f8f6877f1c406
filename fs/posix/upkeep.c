/* The calls that write to a volume and change no file: syncing, background work, scrubbing and growing. */
#include "fs/posix/reclaim.h"

int tephra_sync(struct tephra *fs)
{
    return volume_result(fs, store_sync(fs->store));
}

bool tephra_is_dirty(const struct tephra *fs)
{
    return fs->state->unsynced;
}

int tephra_step(struct tephra *fs)
{
    if (view_is_snapshot(&fs->view))
        return 0;
    const int status = volume_reclaim(fs);
    return volume_result(fs, status != 0 ? status : store_step(fs->store, true));
}

int tephra_scrub(struct tephra *fs, uint32_t *cursor, struct tephra_scrub_totals *totals)
{
    return volume_is_read_only(fs) ? -EROFS : volume_result(fs, store_scrub(fs->store, cursor, totals));
}

int64_t tephra_grow(struct tephra *fs)
{
    const int64_t gained = volume_is_read_only(fs) ? -EROFS : store_grow(fs->store);
    return gained < 0 ? volume_result(fs, (int)gained) : gained;
}
