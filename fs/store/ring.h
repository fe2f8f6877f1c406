/* The anchor ring: the first blocks of the volume, which say where the newest checkpoint is.
 *
 * Each anchor is written twice, the first copy durable before the second. What a mount sees of a block is:
 *
 *     lone     one copy, which may be torn and gone at the next mount
 *     safe     two copies, so the first was whole. But if the second is torn, an earlier mount may have taken
 *              the block for lone and begun to erase it
 *     proven   a second anchor as well, so the first two copies were whole and no mount took it for lone
 *
 * The newest anchor is the one with the highest mount number, and then the latest checkpoint. Two rules keep
 * that true although torn anchors and half-erased blocks come and go:
 *
 *  1. A mount builds only on an anchor that every later mount will see: one with both copies, after the first
 *     in its block. Any other it first *repeats*, under the old mount number. So no anchor that is out of
 *     sight can outrank the next one.
 *  2. A block that may hold the only lasting copy of the newest anchor is erased only once that anchor has
 *     been repeated in a *stand-in*, a free block outside the ring. The same serves a ring with one good
 *     block, and one with none keeps its anchors in stand-ins.
 *
 * tests/ring has a model of all this. */
#ifndef FS_STORE_RING_H
#define FS_STORE_RING_H

#include "fs/store/media.h"

/* An anchor, and what its header says that may have changed since. */
struct dated_anchor {
    struct anchor anchor;
    uint32_t mount; /* 0 if there is none. */
    uint32_t birth;
};

struct ring {
    struct media *media;
    struct sequence sequence; /* The highest that has been seen or written. */
    block_number safe;        /* The newest safe block of the ring itself, or BLOCK_NONE. */
    block_number newest;      /* Where the newest anchor is, or BLOCK_NONE. It may be a stand-in. */
    bool writable;            /* This mount erased that block, and may append. */
    uint32_t slot;

    struct dated_anchor latest; /* The newest anchor itself. */
    bool unsteady;              /* It has yet to be repeated. */

    /* 0 for a block that can be erased without a stand-in. Among the others, more for a newer anchor. */
    uint8_t worth[RING_BLOCKS_MAX];

    bool doubtful;    /* It looked as if anchors were missing. */
    bool unconfirmed; /* The newest is lone: its writer cannot have gone on. */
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
