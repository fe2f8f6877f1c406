/* A compact form for dirty leaves.
 *
 * A replay cannot write a checkpoint, and may dirty more leaves than the cache holds, if the log's writer had
 * a larger one. Those are *packed*: kept as a coded list of entries, in about a sixth of the room. Once that
 * is too much as well, the list has only what differs from the leaf's copy on flash, which must then be read
 * each time. */
#ifndef FS_STORE_INDEX_PACKED_LEAF_H
#define FS_STORE_INDEX_PACKED_LEAF_H

#include "fs/format/entry_array.h"
#include "fs/format/node.h"
#include "fs/store/media/media.h"

struct packed_leaf {
    struct pointer base; /* The leaf that the list changes, or BLOCK_NONE for an empty one. */
    uint32_t length;
    uint8_t changes[];
};

/* Packs a leaf's entries, none of which may be in the open frame. `buffer` has room for node_size_max bytes.
 * Gives NULL if memory is short or the base cannot be read; free it with host_release. */
struct packed_leaf *leaf_pack(struct media *media, const struct node_label *label, struct entry_array entries,
                              uint32_t count, const struct pointer *base, uint8_t *buffer);

/* Gives back the `count` entries. */
int leaf_unpack(struct media *media, const struct packed_leaf *packed, const struct node_label *label,
                struct entry_array entries, uint32_t count, uint8_t *buffer);

#endif
