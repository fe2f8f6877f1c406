/* The calls that write to a volume and change no file: syncing, background work, scrubbing and growing. */
#include "fs/posix/orphan.h"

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
    const int status = orphans_step(fs);
    return volume_result(fs, status != 0 ? status : store_step(fs->store, true));
}

int tephra_scrub(struct tephra *fs, uint32_t *cursor, struct tephra_scrub_totals *totals)
{
    return fs->state->read_only ? -EROFS : volume_result(fs, store_scrub(fs->store, cursor, totals));
}

int64_t tephra_grow(struct tephra *fs)
{
    const int64_t gained = fs->state->read_only ? -EROFS : store_grow(fs->store);
    return gained < 0 ? volume_result(fs, (int)gained) : gained;
}
