/* The anchor ring: the first blocks of the volume, which say where the newest checkpoint is.
 *
 * Each anchor is written twice, the first copy durable before the second. What a mount sees of a block is:
 *
 *     lone     one copy, which may be torn and gone at the next mount
 *     safe     two copies, so the first was whole. But if the second is torn, an earlier mount may have taken
 *              the block for lone and begun to erase it
 *     proven   a second anchor as well, so the first two copies were whole and no mount took it for lone
 *
 * The block that is erased is always the one after the newest safe block, so no half-written anchor survives
 * the writing of a later one. If no other good block is proven, that one may hold the only anchor that will
 * last. Then the new anchor first goes to a *stand-in*, a free block outside the ring. The same serves a ring
 * with one good block, and one with none keeps its anchors in stand-ins. tests/ring has a model of all this.
 */
#ifndef FS_STORE_RING_H
#define FS_STORE_RING_H

#include "fs/store/media.h"

struct ring {
    struct media *media;
    struct sequence sequence; /* Of the newest anchor. */
    block_number safe;        /* The newest safe block of the ring itself, or BLOCK_NONE. */
    block_number newest;      /* Where the newest anchor is, or BLOCK_NONE. It may be a stand-in. */
    bool writable;            /* This mount erased that block, and may append. */
    uint32_t slot;

    bool doubtful;    /* It looked as if anchors were missing. */
    bool unconfirmed; /* The newest is lone, or the first in a stand-in: its writer cannot have gone on. */
};

static inline struct ring ring_without_anchors(struct media *media)
{
    return (struct ring){.media = media, .safe = BLOCK_NONE, .newest = BLOCK_NONE};
}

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

#endif
