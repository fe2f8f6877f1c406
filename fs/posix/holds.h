/* Counts of holds on inodes: a hash table with linear probing. */
#ifndef FS_POSIX_HOLDS_H
#define FS_POSIX_HOLDS_H

#include "fs/base/host.h"

struct hold {
    tephra_ino ino; /* 0: vacant. */
    uint64_t count;
};

/* Starts zeroed, but for the host. */
struct holds {
    struct host *host;
    struct hold *table;
    size_t size, used;
};

void holds_clear(struct holds *holds);
int holds_add(struct holds *holds, tephra_ino ino);

/* Drops one hold on an inode. Returns whether it was the last. */
bool holds_remove(struct holds *holds, tephra_ino ino);

bool holds_contain(const struct holds *holds, tephra_ino ino);

#endif
