/* The anchor ring: the first blocks of the volume, which say where the newest checkpoint is.
 *
 * Each anchor is written twice, the first copy durable before the second. So a block shows one of three
 * states:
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
 *     in its block. Any other it first *repeats*, under the old mount number. So no torn anchor that this
 *     mount cannot read can come back and outrank the next one.
 *  2. A block that may hold the only lasting copy of the newest anchor is erased only once that anchor has
 *     been repeated in a *stand-in*, a free block outside the ring. The same serves a ring with one good
 *     block, and one with none keeps its anchors in stand-ins.
 *
 * tests/ring has a model of all this. */
#ifndef FS_STORE_READ_RING_H
#define FS_STORE_READ_RING_H

#include "fs/store/media/media.h"

/* An anchor, with the mount number and birth that it was written under. A repeat must keep both. */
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
    bool needs_repeat;          /* `latest` may yet vanish, so rule 1 has it repeated first. */

    /* Higher for a block with a newer anchor, for rule 2. One with 0 can be erased without a stand-in. */
    uint8_t keep_rank[RING_BLOCKS_MAX];

    bool doubtful;       /* It looked as if anchors were missing. */
    bool newest_is_lone; /* The newest anchor's block is lone, so its writer got no further. */

    /* What every anchor that is written from now on will have, even a repeat. */
    bool wiping;
    uint8_t envelope[ENVELOPE_SIZE];
};

static inline struct ring ring_without_anchors(struct media *media)
{
    return (struct ring){.media = media, .safe = BLOCK_NONE, .newest = BLOCK_NONE};
}

/* Finds the newest anchor, by reading a few slots of each of the ring's blocks. Only if anchors seem to be
 * missing does it read every block's header, in search of a stand-in. It gives the media its identity, its
 * numbering and the size of its ring. With `by_number` the device's blocks are taken as numbered already. The
 * anchor's slot is left in media->scratch. -EUCLEAN: no anchor can be trusted. */
int ring_find(struct ring *ring, struct media *media, bool by_number, struct anchor *anchor,
              struct tephra_error *error);

#endif
