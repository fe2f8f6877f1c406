/* The journal: makes each change in the index and in the log's open frame together, and writes that frame.
 *
 * Calls that write need the journal open. They return -ERESTART after a failed program or erase. Nothing is
 * lost then: the caller opens the journal again and repeats the call.
 *
 *     state                         mountable   log.running   leaves it by
 *     mounted                       no          no            opening_run
 *     opening, or in a checkpoint   no          yes           anchoring the checkpoint
 *     open                          yes         yes           a checkpoint, or a failed write
 *     broken                        either      no            opening_run */
#ifndef FS_STORE_WRITE_JOURNAL_H
#define FS_STORE_WRITE_JOURNAL_H

#include "fs/store/index/tree.h"
#include "fs/store/write/pipeline.h"

struct journal {
    struct media *media;
    struct tree *tree;
    struct log log;
    struct pipeline pipeline;
    bool building; /* The volume is new and not to be found yet, so its checkpoints go without anchors. */
    /* A mount would now find all that the log has made durable. That is not so until the opening has
     * finished, nor during a checkpoint, and then no block may be freed. */
    bool mountable;

    /* next_object as of the last durable frame; and as of a later frame, which may not be durable yet. */
    uint64_t durable_object;
    struct {
        uint64_t object, counter;
    } written;

    uint8_t *buffer; /* See journal_load. */
    size_t buffer_size;
};

/* A put, with its payload if the block is BLOCK_HERE; or a delete. */
struct change {
    struct entry entry;
    const void *payload;
    bool inserts; /* For journal_commit's own use. */
};

void journal_init(struct journal *journal, struct tree *tree, struct tail *tail, uint64_t counter);
void journal_destroy(struct journal *journal);

static inline bool journal_is_open(const struct journal *journal)
{
    return journal->mountable && journal->log.running;
}

/* Reads a record that is to be moved into journal->buffer. Errors as tail_read's. */
int journal_load(struct journal *journal, const struct pointer *pointer);

/* Makes all the changes, to different keys, in one frame; or none. */
int journal_commit(struct journal *journal, struct change *changes, uint32_t count);

/* Programs all frames so far, the open one too. With `settle`, every frame so far is then durable. */
int journal_flush(struct journal *journal, bool settle);

/* Call it once a checkpoint that starts in block `first` is anchored. No mount needs earlier frames then. */
void journal_note_checkpoint(struct journal *journal, block_number first);

#endif
