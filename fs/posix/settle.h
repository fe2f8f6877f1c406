/* What a mount does about the plan: the rollbacks that are due, and the counting of an update's tries.
 *
 * Every mount decides in the same way which tree to show. One that cannot write applies that to its timeline
 * in RAM alone, and commits it if it is ever made writable. */
#ifndef FS_POSIX_SETTLE_H
#define FS_POSIX_SETTLE_H

#include "fs/posix/volume.h"

/* The last step of a mount. It fails as tephra_mount_as does, or with a code of status.h. */
int settle_mount(struct tephra *fs, const struct tephra_mount_request *request, struct tephra_error *error);

/* Call it once a read-only volume has become writable. If it fails, the volume is read-only again. */
int settle_as_shown(struct tephra *fs);

/* Call it when the live tree has been rolled back. */
static inline void settle_forget_tree(struct tephra *fs)
{
    fs->next_orphan = 0;
    fs->trimmed = KEY_FIRST;
}

#endif
