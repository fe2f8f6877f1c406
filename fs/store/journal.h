/* The journal: the log, the index and the accounts, kept in step.
 *
 * Every change goes through journal_apply, when it is first made and when a mount replays it. Calls that
 * write need the journal open. They return -ERESTART after a failed program or erase: nothing is lost, and
 * the caller opens it again and repeats the call.
 *
 *     state                         settled   log.running   leaves it by
 *     mounted                       no        no            opening_run
 *     opening, or in a checkpoint   no        yes           anchoring the checkpoint
 *     open                          yes       yes           a checkpoint, or a failed write
 *     broken                        either    no            opening_run
 */
#ifndef FS_STORE_JOURNAL_H
#define FS_STORE_JOURNAL_H

#include "fs/store/log.h"
#include "fs/store/ring.h"
#include "fs/store/space.h"
#include "fs/store/tree.h"

/* What a checkpoint keeps for the layer above. */
struct volume_facts {
    char label[TEPHRA_LABEL_MAX + 1];
    uint8_t codec;
    uint64_t next_object; /* Above every object that a key has had. */
    uint64_t bytes_written, bytes_compressed, mounts;
};

struct journal {
    struct host *host;
    struct blocks blocks;
    struct media media;
    struct ring ring;
    struct log log;
    struct tree tree;
    struct space space;
    struct volume_facts facts;

    struct anchor anchor;
    bool anchored; /* False until a new volume's first anchor. */
    bool building; /* A new volume that is not to be found yet, so its checkpoints go without anchors. */
    bool image;    /* Anchors are to say that the volume is unopened. */
    /* A mount would now find what the log has made durable. It is not so before the opening has finished, nor
     * during a checkpoint, and then no block may be freed. */
    bool settled;
    block_number last_block; /* Of the log that the mount replayed... */
    block_number planned[2]; /* ...and the two that it was to take next. */
    bool torn;               /* That log ends in a frame that is torn or damaged. */

    /* What facts.next_object was when the last durable frame was written, and when a later one was. */
    uint64_t durable_object;
    struct {
        uint64_t object, counter;
    } written;

    uint64_t *lost_objects; /* Those that a damaged frame had changed, in rising order. */
    size_t lost_count, lost_capacity;

    uint8_t *buffer; /* See journal_load. */
    size_t buffer_size;
};

/* A put, with its payload if the block is BLOCK_HERE; or a delete. */
struct change {
    struct entry entry;
    const void *payload;
    bool inserts; /* For journal_commit's own use. */
};

/* Sets up the media, with no blocks and no index yet. `journal` starts zeroed, and can be destroyed at any
 * time. */
int journal_init(struct journal *journal, struct host *host, struct tephra_flash *flash,
                 const struct layout *layout, size_t cache_size);
void journal_destroy(struct journal *journal);

static inline bool journal_is_open(const struct journal *journal)
{
    return journal->settled && journal->log.running;
}

/* The most objects that may be given out before a frame tells of them. A mount after a cut passes over so
 * many, so that none is given out twice. It is more than one frame can hold, so that it seldom forces a frame
 * out. */
static inline uint32_t journal_objects_at_risk(const struct journal *journal)
{
    return journal->media.layout.frame_max / 32;
}

/* Reads a record and checks its CRC. -EUCLEAN: it is damaged or lost. */
int journal_read(struct journal *journal, const struct pointer *pointer, void *data);

/* The same into journal->buffer. */
int journal_load(struct journal *journal, const struct pointer *pointer);

/* Changes a key that tree_prepare has seen, with its accounts. Returns the pointer that it had. */
struct pointer journal_apply(struct journal *journal, const struct entry *entry);

/* Makes all the changes, to different keys, in one frame; or none. */
int journal_commit(struct journal *journal, struct change *changes, uint32_t count);

/* Writes the open frame, if it has anything. With `settle`, all is then durable. */
int journal_flush(struct journal *journal, bool settle);

/* Frees the blocks that have been emptied, if that is safe just now. */
void journal_reclaim(struct journal *journal);

#endif
