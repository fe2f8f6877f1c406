/* The block table: all that RAM holds for each block.
 *
 * A block is free when it has no live bytes, the frames that made it so are durable, no head or waiting copy
 * is in it, and a mount would not replay it. The table tracks all of these but durability. The caller vouches
 * for that by calling blocks_reclaim, which is the only way that a block with records becomes free. A free
 * block is not yet erased. */
#ifndef FS_STORE_MEDIA_BLOCKS_H
#define FS_STORE_MEDIA_BLOCKS_H

#include "fs/base/host.h"
#include "fs/format/summary.h"

enum block_flag {
    BLOCK_FREE = 1 << 0,
    BLOCK_IN_LOG = 1 << 1,  /* A mount would replay it. */
    BLOCK_COLD = 1 << 2,    /* The cold head is in it. */
    BLOCK_FAILING = 1 << 3, /* To be emptied, and then marked bad. */
    BLOCK_BAD = 1 << 4,
    BLOCK_UNMARKED = 1 << 5,  /* Bad, and the device has yet to be told. */
    BLOCK_WEAK = 1 << 6,      /* Near the ECC's limit: to be emptied, and then used again. */
    BLOCK_MUCH_READ = 1 << 7, /* Reads may have disturbed its other pages. */
    /* The cleaner's progress. */
    BLOCK_VICTIM = 1 << 8,   /* Being read. */
    BLOCK_COPIED = 1 << 9,   /* The log has yet to point to its copies. */
    BLOCK_CLEANED = 1 << 10, /* The next checkpoint, at the latest, leaves it empty. */
    BLOCK_OPAQUE = 1 << 11,  /* Still live after cleaning: its tables hide records, so search the index. */
    BLOCK_STUCK = 1 << 12,   /* Still live after the index was searched. Only fsck can empty it. */

    BLOCK_STAND_IN = 1 << 13, /* It is a stand-in, and holds the newest anchor. */
    BLOCK_ON_TRIAL = 1 << 14, /* Part of a new log that no anchor names yet. */
    BLOCK_WITHHELD = 1 << 15, /* Empty, but kept unerased in case a rebuild is cut and must run again. */
};

struct block {
    uint32_t live; /* The weight of the records and nodes in it that the index points to. */
    uint32_t erases;
    uint32_t stamp; /* The clock when it was last erased. */
    uint16_t flags;
    uint16_t reads;
};

struct blocks {
    struct host *host;
    struct block *table;
    uint32_t count, ring_blocks;
    uint32_t free, bad; /* Outside the ring. A failing block counts as bad. */
    uint32_t awaited;   /* Copied or cleaned, and not free yet. */
    uint32_t clock;     /* Counts erases. */
    bool emptied;       /* Whether blocks_reclaim may find anything. */
    bool ailing;        /* Whether any block may be failing, weak or much read. */
    bool unmarked;
    /* An account has gone below zero, so a block that seems empty may not be. Nothing is freed or written
     * until fsck has counted again. That is damage and not a bug, since the accounts come from flash. */
    bool miscounted;
};

static inline bool blocks_has(const struct blocks *blocks, block_number block, unsigned flags)
{
    return blocks->table[block].flags & flags;
}

static inline bool blocks_holds_data(const struct blocks *blocks, block_number block)
{
    return block >= blocks->ring_blocks && block < blocks->count;
}

/* Adds blocks, empty but not yet free, or drops the last ones. */
int blocks_resize(struct blocks *blocks, uint32_t count);
void blocks_destroy(struct blocks *blocks);

/* Releases the table, and leaves a valid one of no blocks. */
void blocks_forget(struct blocks *blocks);

/* Changes flags, and keeps the totals right. */
void blocks_set(struct blocks *blocks, block_number block, unsigned flags);
void blocks_clear(struct blocks *blocks, block_number block, unsigned flags);

/* Clears flags, and frees the block at once if it is empty. Use it only if nothing anchored has pointed into
 * the block since it was last free; any other must wait for blocks_reclaim. */
void blocks_release(struct blocks *blocks, block_number block, unsigned flags);

/* Frees one block that has BLOCK_WITHHELD. Returns whether there was one. */
bool blocks_release_withheld(struct blocks *blocks);

/* Frees the ring's blocks from `ring_blocks` on. */
void blocks_shrink_ring(struct blocks *blocks, uint32_t ring_blocks);

/* Replaces one flag with others, or none, in every block that has it. */
void blocks_replace(struct blocks *blocks, unsigned flag, unsigned flags);

/* Both ignore a pointer that has no address. */
void blocks_add_live(struct blocks *blocks, const struct pointer *pointer);
void blocks_drop_live(struct blocks *blocks, const struct pointer *pointer);

/* Takes the word of a header, or of an older table, that a block has been erased at least so often. */
void blocks_note_wear(struct blocks *blocks, block_number block, uint32_t erases);

void blocks_note_erase(struct blocks *blocks, block_number block);
void blocks_note_read(struct blocks *blocks, block_number block, uint32_t pages, bool weak);

/* Call it once a checkpoint that starts in `first` is anchored. Older blocks then leave the log. */
void blocks_note_checkpoint(struct blocks *blocks, block_number first);

/* Frees, or retires, each block that is empty. Call it only when every change so far is durable, and the
 * anchored checkpoint's nodes all count as live. */
void blocks_reclaim(struct blocks *blocks);

enum wear { LEAST_WORN, MOST_WORN };

/* A free block other than the two given, or BLOCK_NONE. */
block_number blocks_pick(const struct blocks *blocks, enum wear wear, block_number not_this,
                         block_number nor_this);

/* The least worn free block in the upper half, or BLOCK_NONE. On NOR a new log may start there, to be in
 * another bank than the ring. */
block_number blocks_pick_far(const struct blocks *blocks);

/* The table as a checkpoint holds it. Decoding fills a table that has its size already. */
void blocks_encode(const struct blocks *blocks, struct writer *writer);
void blocks_decode(struct blocks *blocks, struct reader *reader);

#endif
