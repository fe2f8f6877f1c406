#include "fs/store/write/checkpoint.h"

#include "fs/store/write/ring_write.h"

enum { TYPICAL_ENTRY_SIZE = 12 };

static int append_node(void *log, const void *node, uint32_t length, struct pointer *pointer)
{
    return log_append_node(log, node, length, pointer);
}

static int append_summary(struct journal *journal, const struct volume_facts *facts, struct writer writer,
                          struct anchor *anchor)
{
    const struct media *media = journal->media;
    const struct tree *tree = journal->tree;
    summary_put(&writer,
                &(struct summary){tree->root->stored, tree->accounts.totals, *facts, media->bytes_programmed,
                                  media->blocks->clock, media->blocks->count});
    blocks_encode(media->blocks, &writer);
    summary_put_fields(&writer, facts);
    const int status = media_keys(media) ? summary_sign(media_keys(media), &writer, anchor->summary_mac) : 0;
    if (status < 0)
        return status;
    if (!ensure(media->host, summary_seal(&writer)))
        return -ENOTRECOVERABLE;
    return log_append_summary(&journal->log, writer.start, writer_length(&writer));
}

static int write_and_anchor(struct checkpointer *checkpointer, bool clean, struct writer summary)
{
    struct journal *journal = checkpointer->journal;
    struct log *log = &journal->log;
    struct anchor anchor = {.closed = clean, .clean = clean, .unopened = journal->media->stays_image};
    /* From here on the nodes of the anchored checkpoint no longer count as live. */
    journal->mountable = false;
    int status = tree_write(journal->tree, append_node, log);
    if (status == 0)
        status = log_start_summary(log, &anchor);
    if (status == 0)
        status = append_summary(journal, checkpointer->facts, summary, &anchor);
    if (status == 0 &&
        !ensure(journal->media->host, !log->tail->frames && log->durable + 1 == log->next.counter))
        status = -ENOTRECOVERABLE;
    anchor.durable = anchor.last = log->durable;
    if (status == 0 && !journal->building)
        status = ring_write(checkpointer->ring, log->next.mount, &anchor);
    if (status < 0)
        return status;
    *checkpointer->anchor = anchor;
    checkpointer->anchored = !journal->building;
    journal_note_checkpoint(journal, anchor.block);
    return 0;
}

int checkpoint_write(struct checkpointer *checkpointer, bool clean)
{
    const struct media *media = checkpointer->journal->media;
    const size_t size = summary_size_max(media->blocks->count);
    uint8_t *summary = host_allocate(media->host, size);
    int status = summary ? journal_flush(checkpointer->journal, false) : -ENOMEM;
    if (status == 0)
        status = write_and_anchor(checkpointer, clean, writer_of(summary, size));
    host_release(media->host, summary);
    return status;
}

/* How many bytes a mount may have to replay after a cut. A larger allowance means fewer checkpoints, so it
 * grows with the device, up to where a user would notice the wait. */
static uint64_t replay_allowance(const struct media *media)
{
    const struct layout *layout = &media->layout;
    const uint64_t device = (uint64_t)media->blocks->count * layout->block_size;
    if (layout->geometry.type == TEPHRA_NOR)
        return clamp64(device / 40, 16 * KIB, MIB);
    return clamp64(device / layout->page_size / 180, 64, 1500) * layout->page_size;
}

int checkpoint_if_due(struct checkpointer *checkpointer)
{
    const struct journal *journal = checkpointer->journal;
    const struct node_cache *cache = &journal->tree->cache;
    const bool due = journal->log.replay_cost + cache->replay_cost >= replay_allowance(journal->media) ||
                     cache->dirty >= cache->limit - cache->limit / 8;
    return due ? checkpoint_write(checkpointer, false) : 0;
}

bool checkpoint_can_wait(const struct checkpointer *checkpointer)
{
    const struct journal *journal = checkpointer->journal;
    const struct node_cache *cache = &journal->tree->cache;
    const uint64_t allowance = WITH_SNAPSHOTS ? replay_allowance(journal->media) : 0;
    return journal->log.replay_cost + cache->replay_cost < allowance + allowance / 8 &&
           cache->dirty < cache->limit;
}

uint64_t checkpoint_size(const struct tree *tree)
{
    const struct layout *layout = tree->accounts.layout;
    return (uint64_t)tree->cache.dirty * layout->fanout * (TYPICAL_ENTRY_SIZE + layout_mac_size(layout)) * 3 /
               4 +
           (uint64_t)tree->accounts.blocks->count * 6 + layout->page_size + layout->pair_bytes;
}
