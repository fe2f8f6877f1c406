/* A node of the index, as an index frame holds it.
 *
 * It carries its range of keys, so a leaf also says that no other key in that range existed. That is what
 * lets fsck make the index again without bringing deleted files back. */
#ifndef FS_FORMAT_NODE_H
#define FS_FORMAT_NODE_H

#include "fs/format/entry_array.h"
#include "fs/format/frame.h"

enum {
    NODE_LEVEL_MAX = 15,
    NODE_PLAIN_LABEL_MAX = 43, /* Without generations. */
    NODE_LABEL_MAX = NODE_PLAIN_LABEL_MAX + 2 * GENERATION_SIZE_MAX,
};

/* A node holds keys from `low` up to, but without, `high`. Above level 0, each is the `low` of a child. */
struct node_label {
    unsigned level;
    struct key low, high;
};

static inline uint32_t node_size_max(const struct layout *layout)
{
    return NODE_LABEL_MAX + layout->fanout * ENTRY_SIZE_MAX;
}

void node_encode(struct writer *writer, const struct node_label *label, struct entry_array entries,
                 uint32_t count);

struct node_label node_get_label(struct reader *reader);

/* Decodes what follows the label. Returns the number of entries, or -1 if they are malformed or too many. */
int node_get_entries(struct reader *reader, const struct node_label *label, struct entry_array entries,
                     uint32_t room);

/* In its frame, each node comes after its length and CRC, and its MAC if it has one. */
static inline uint32_t node_prefix_size(bool has_mac)
{
    return NODE_PREFIX_SIZE + (has_mac ? MAC_SIZE : 0);
}

void node_put_prefix(struct writer *writer, const struct pointer *pointer);

/* Reads the prefix at `offset` of a frame's block, and gives the pointer to the node behind it. */
struct pointer node_get_prefix(struct reader *reader, const struct frame *frame, uint32_t offset);

#endif
