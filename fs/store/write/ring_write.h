/* Writing anchors, by the rules in read/ring.h. */
#ifndef FS_STORE_WRITE_RING_WRITE_H
#define FS_STORE_WRITE_RING_WRITE_H

#include "fs/store/read/ring.h"

/* Returns once the anchor is on flash twice. -ENXIO: no block is left that can take it. */
int ring_write(struct ring *ring, uint32_t mount, const struct anchor *anchor);

/* Erases the whole ring, so that a cut leaves the newest anchor or none. */
int ring_erase(struct ring *ring);

/* Whether the newest anchor reads badly. If so, ring_leave_block has the next one go elsewhere. */
bool ring_is_weak(const struct ring *ring);
void ring_leave_block(struct ring *ring);

/* Gives up some of the ring's blocks for data, for a volume that has no other block left to write to. It
 * writes the newest anchor again, and the blocks are then free. Returns whether it could spare any. */
int ring_shrink(struct ring *ring, const struct anchor *anchor);

/* The block that the next anchor will have erased, if a mount has found the log closed by an unmount, with
 * nothing in doubt; or else BLOCK_NONE. Every mount then sees the same checkpoint, and the same free blocks.
 */
block_number ring_block_due(const struct ring *ring);

/* While there is such a block, whether a free one may be erased at the same time. */
bool ring_allows_erase(struct ring *ring, block_number block);

#endif
