/* The snapshots that the kernel has been shown, and the few of them that are open. */
#ifndef SRC_SNAPSHOTS_H
#define SRC_SNAPSHOTS_H

#include "src/nodes.h"

/* Each takes buffers and a decompressor, and opening one again reads next to nothing. */
enum { SNAPSHOTS_OPEN_MAX = 4 };

struct open_snapshot {
    uint32_t id;
    struct tephra *fs; /* Or NULL. */
};

/* All zeros but for `live` is empty. */
struct snapshots {
    struct tephra *live;
    struct known_snapshot *known[TEPHRA_SNAPSHOTS_MAX]; /* Each keeps its slot until it is deleted. */
    struct open_snapshot open[SNAPSHOTS_OPEN_MAX];      /* The latest used comes first. */
    const struct tephra *pinned;                        /* It stays open whichever others are used. */
    struct tephra_time changed;                         /* When the list last did, as far as is known. */
    uint32_t incarnation;                               /* Of the directory .snapshots. */
};

/* Learns of every snapshot whose name can be read. -ENOMEM, -EIO. */
int snapshots_learn(struct snapshots *snapshots);

/* Gives the snapshot that a node is in, until the next call. -ESTALE: it has been deleted. -EOVERFLOW. */
int snapshots_open(struct snapshots *snapshots, uint64_t node, struct tephra **fs);

/* Forgets the snapshot of this name if it no longer exists, and then returns its id. -ENOENT. */
int64_t snapshots_forget(struct snapshots *snapshots, const char *name);

/* A node's st_ino and d_ino, for a node of any tree. No two files have the same. */
uint64_t snapshots_number(const struct snapshots *snapshots, uint64_t node);

void snapshots_clear(struct snapshots *snapshots);

#endif
