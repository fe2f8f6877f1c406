/* Opening: the one way to start writing, after a mount and after a failed program or erase.
 *
 * 1. Anchor the same checkpoint under a new mount number, closing the old log. No later replay goes past it.
 * 2. Start a new log, in blocks that are free with or without the old log's tail.
 * 3. Copy to it what is live in the tail, which may not read the same way twice.
 * 4. Write a checkpoint. Only its anchor makes the new log count, so a cut before then uses up nothing. */
#ifndef FS_STORE_WRITE_OPENING_H
#define FS_STORE_WRITE_OPENING_H

#include "fs/store/write/checkpoint.h"

struct opener {
    struct journal *journal;
    struct checkpointer *checkpointer;
    struct ring *ring;
    struct blocks *blocks;
    block_number last_block; /* The replayed log's last block, until the first opening; or BLOCK_NONE. */
};

/* Before an image's first opening: takes the chip's size, bad blocks and wear, and a mount number above any
 * that an older volume has left on it. */
int opening_adopt_chip(struct opener *opener);

/* The last resort of a volume that has no block left to write to: frees some of those that a rebuild has held
 * back, or some of the ring's, or one whose records fit in the log. Returns whether it could. */
int opening_find_blocks(struct opener *opener);

/* -ERESTART: a block failed, so try again. */
int opening_run(struct opener *opener);

#endif
