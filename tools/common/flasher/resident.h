/* The volume that is on the device now, and is to be replaced. */
#ifndef FLASHER_RESIDENT_H
#define FLASHER_RESIDENT_H

#include "tools/common/contents/ring_order.h"
#include "tools/common/flasher/stage.h"

struct resident {
    struct header header;
    struct area area; /* In its own blocks. */
    struct ring_order ring;
};

/* Returns whether a mount would find one. */
int resident_find(const struct area *area, struct resident *resident);

/* Returns the same, and notes in the stage which blocks hold its anchors. */
int resident_note_anchors(struct stage *stage);

/* The ring of the volume in a stage, without the blocks that the volume has retired and so never erases. */
int staged_ring_order(struct ring_order *ring, struct stage *stage, const struct layout *layout);

#endif
