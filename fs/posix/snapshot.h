/* Taking, finding and deleting snapshots; and what updates share with that. */
#ifndef FS_POSIX_SNAPSHOT_H
#define FS_POSIX_SNAPSHOT_H

#include "fs/posix/volume.h"

/* The first step of a call that changes the timeline. */
static inline int snapshots_check_writable(const struct tephra *fs)
{
    return !WITH_SNAPSHOTS ? -EOPNOTSUPP : volume_is_read_only(fs) ? -EROFS : 0;
}

/* Commits an amendment that always fits, and syncs it. */
int snapshots_commit(struct tephra *fs, const struct amendment *amendment);

/* The step before a snapshot is taken. -EBUSY: the next mount would delete it. */
int snapshots_make_way(struct tephra *fs);

/* Takes one, with the amendment, and syncs. An empty name makes it the update's. */
int snapshot_take(struct tephra *fs, struct amendment *amendment, const char *name);

#endif
