/* Finding directory entries and xattrs by name. A lookup that fails reads only the index. */
#ifndef FS_POSIX_NAMED_H
#define FS_POSIX_NAMED_H

#include "fs/posix/volume.h"

/* The record's value is in fs->record, and so is good only until the next read. */
int named_read(struct tephra *fs, const struct entry *entry, struct named *named);

/* Returns 1 if the name is there. Otherwise it returns 0, and gives the key that the name would take. */
int named_find(struct tephra *fs, tephra_ino ino, enum kind kind, const char *name, struct named *named);

/* The first record at or after a key, of the same inode and kind. -ENOENT. */
int named_next(struct tephra *fs, struct key from, struct named *named);

#endif
