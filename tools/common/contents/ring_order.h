/* The anchor ring on a device, as a mount would find it, in the order in which its volume would erase it.
 *
 * The last block has the newest anchor that is safe, and the volume can do without all the others. The first
 * is erased before any later anchor is written, so nothing that is left half done there can outlast a write.
 */
#ifndef CONTENTS_RING_ORDER_H
#define CONTENTS_RING_ORDER_H

#include "tools/common/contents/area.h"

struct ring_order {
    physical_block blocks[RING_BLOCKS_MAX]; /* The good ones. */
    uint32_t count;
    physical_block end; /* The ring lies before this block. */
    /* A mount looks at the blocks before this one first. The ring reaches further if the volume leaves out
     * blocks that are good on this chip. */
    physical_block plain_end;
    bool is_guarded; /* Its newest anchor is a flasher's guard. */
};

/* The area's blocks must be the layout's. */
int ring_order_read(struct ring_order *ring, const struct area *area, const struct layout *layout);

#endif
