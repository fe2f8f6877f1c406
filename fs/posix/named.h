/* Records that are found by name: directory entries and xattrs. Each is a name and then a value.
 *
 * The key's offset is 32 bits of the name's hash, then 8 that tell colliding names apart. A record keeps its
 * offset for life, so offsets also serve as readdir's cookies. A lookup that fails reads only the index. */
#ifndef FS_POSIX_NAMED_H
#define FS_POSIX_NAMED_H

#include "fs/posix/volume.h"

enum { NAME_COLLISIONS_MAX = 256 };

struct named {
    struct key key;
    char name[TEPHRA_NAME_MAX + 1];
    struct reader value; /* In fs->record, and so good only until the next read. */
};

/* The first offset that the name may have. */
uint64_t named_bucket(const struct tephra *fs, const char *name);

/* Returns whether the bytes are such a record. Leaves the key alone. */
bool named_decode(const void *bytes, uint32_t length, struct named *named);

int named_read(struct tephra *fs, const struct entry *entry, struct named *named);

/* Returns 1 if the name is there. Otherwise 0, and the key that it would take. */
int named_find(struct tephra *fs, tephra_ino ino, enum kind kind, const char *name, struct named *named);

/* The first record at or after a key, of the same inode and kind. -ENOENT. */
int named_next(struct tephra *fs, struct key from, struct named *named);

/* Starts the transaction's next value with a name. */
struct writer named_start(struct transaction *transaction, const char *name);

#endif
