/* Reading one slot of a block of anchors. */
#ifndef FS_STORE_READ_ANCHOR_SLOT_H
#define FS_STORE_READ_ANCHOR_SLOT_H

#include "fs/store/media/media.h"

enum slot_state { SLOT_BLANK, SLOT_GARBLED, SLOT_VALID };

struct found_anchor {
    struct header header;
    struct anchor anchor;
    struct skips skips; /* Only counted, unless the caller gives room for anchor_size of them. */
};

/* Returns the slot's state, and if that is SLOT_VALID gives what is in it. -EOPNOTSUPP: the slot is of a
 * later format, so every anchor that this version can read is out of date. */
int anchor_slot_read(struct media *media, block_number block, uint32_t slot, struct found_anchor *found);

#endif
