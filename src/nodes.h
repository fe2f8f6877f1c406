/* The kernel's node ids.
 *
 * A live file's node is its inode number. A snapshot's file has the top bit, the snapshot's id and the inode
 * number. Neither is ever given out again, so a node means one file for ever, as a file handle must. With the
 * inode number 0 it is the directory .snapshots. */
#ifndef SRC_NODES_H
#define SRC_NODES_H

#include "fs/base/config.h"
#include "fs/tephra.h"

#define NODE_OF_SNAPSHOTS ((uint64_t)1 << 63)
#define NODE_INO_BITS 40
#define NODE_NO_INO (((uint64_t)1 << NODE_INO_BITS) - 1) /* Stands for a number that does not fit. */
#define NODE_ID_MAX ((UINT32_C(1) << (63 - NODE_INO_BITS)) - 1)

static inline bool node_is_live(uint64_t node)
{
    return !WITH_SNAPSHOTS || node < NODE_OF_SNAPSHOTS;
}

/* The rest are for nodes that are not live. */

static inline uint32_t node_id(uint64_t node)
{
    return (uint32_t)(node >> NODE_INO_BITS) & NODE_ID_MAX;
}

static inline tephra_ino node_ino(uint64_t node)
{
    return node & NODE_NO_INO;
}

static inline bool node_is_snapshots(uint64_t node)
{
    return node_ino(node) == 0;
}

static inline uint64_t node_of_snapshots(uint32_t incarnation)
{
    return NODE_OF_SNAPSHOTS | (uint64_t)(incarnation & NODE_ID_MAX) << NODE_INO_BITS;
}

static inline uint64_t node_in_snapshot(uint32_t id, tephra_ino ino)
{
    return node_of_snapshots(id) | (id <= NODE_ID_MAX && ino > 0 && ino < NODE_NO_INO ? ino : NODE_NO_INO);
}

#endif
