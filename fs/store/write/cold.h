/* The cold head, which takes the cleaner's copies, apart from new data.
 *
 * No mount replays it. A copy counts only once it is durable and the log has a put that points to it, and
 * that put is made only if the key still points to the original. So a late copy never beats a newer write. */
#ifndef FS_STORE_WRITE_COLD_H
#define FS_STORE_WRITE_COLD_H

#include "fs/store/write/checkpoint.h"

/* A copy that is on flash, and that the log does not point to yet. */
struct move {
    struct entry copy;
    block_number source_block;
    uint32_t source_offset;
};

struct cold {
    struct media *media;
    struct journal *journal;
    struct checkpointer *checkpointer;
    struct head head;
    struct batch batch;
    block_number block; /* The one that has BLOCK_COLD, if any. */
    struct move *moves;
    size_t move_count, move_capacity;
    size_t durable_moves; /* How many at the start of `moves` are durable. */
    uint32_t failures;    /* Failed writes. Each has dropped the copies that were waiting. */
    uint64_t damaged_records;
};

void cold_init(struct cold *cold, struct journal *journal, struct checkpointer *checkpointer);
void cold_destroy(struct cold *cold);

/* Bytes left in the cold head's block. */
uint32_t cold_space(const struct cold *cold);

/* Copies a record. A damaged one is copied as it reads, under its old CRC, so that it still gives an error
 * and fsck can still mend it. -ENOSPC: no block is free. */
int cold_copy(struct cold *cold, const struct entry *entry);

/* Makes every copy durable and points the log to it. The victims that are copied are then cleaned. */
int cold_flush(struct cold *cold);

/* Like cold_flush, but makes the copies durable by leaving the block for good. */
int cold_close(struct cold *cold);

#endif
