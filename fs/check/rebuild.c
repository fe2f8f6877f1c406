#include "fs/check/rebuild.h"

#include "fs/base/codec.h"
#include "fs/check/history.h"
#include "fs/check/marks.h"
#include "fs/check/nodes.h"
#include "fs/check/statements.h"
#include "fs/store/checkpoint.h"

enum {
    ROOTS_FOLLOWED = 2,
    ATTEMPTS_MAX = 8,
    SUMMARIES_TRIED = 64,
    CLAIMED_BLOCKS_MAX = 1 << 20,
    BLOCKS_TO_START = 3
};

struct rebuild {
    struct journal *journal;
    struct scan *scan;
    struct rebuild_losses *losses;
    struct segments segments;
    struct statements statements;

    struct scanned_node checkpoint;  /* The root that the newest sound summary names, and when. */
    bool accounted;                  /* The block table is that summary's, and no root is newer. */
    const struct scanned_node *root; /* The one being followed. */
    struct sequence rooted;          /* The last time that the whole index was written. */
};

/* Restores the facts and the block table from the newest summary that is sound, if there is one. */
static int restore_summary(struct rebuild *rebuild)
{
    const struct scan *scan = rebuild->scan;
    int status = -EUCLEAN;
    for (size_t i = scan->log.count, tried = 0; i-- > 0 && status == -EUCLEAN && tried < SUMMARIES_TRIED;) {
        if (!scan->log.items[i].starts_summary)
            continue;
        uint8_t *summary;
        uint32_t length;
        status = scan_read_summary(scan, i, &summary, &length);
        if (status == 0)
            status = checkpoint_restore(rebuild->journal, summary, length,
                                        max32(scan->block_count, CLAIMED_BLOCKS_MAX),
                                        &rebuild->checkpoint.pointer);
        host_release(rebuild->journal->host, summary);
        if (status == 0)
            rebuild->rooted = rebuild->checkpoint.sequence = scan->log.items[i].sequence;
        if (status == -EUCLEAN) /* It may have been refused half way. */
            blocks_forget(&rebuild->journal->blocks);
        tried++;
    }
    rebuild->losses->summary = status == -EUCLEAN;
    if (status == -EUCLEAN)
        rebuild->journal->facts = (struct volume_facts){.codec = CODEC_ZSTD};
    return status == -EUCLEAN ? 0 : status;
}

/* The volume may have grown since its summary. */
static int size_block_table(struct rebuild *rebuild)
{
    const struct scan *scan = rebuild->scan;
    struct blocks *blocks = &rebuild->journal->blocks;
    uint32_t count =
        rebuild->losses->summary ? max32(scan->block_count, blocks->ring_blocks + 1) : blocks->count;
    /* An image's own summary tells the size that it was made for, and not that of the chip that has taken it.
     */
    const struct identity *identity = &rebuild->journal->media.identity;
    if (rebuild->checkpoint.sequence.mount < identity->birth && identity->image_blocks <= scan->block_count)
        count = max32(scan->block_count, blocks->ring_blocks + 1);
    for (block_number block = count; block < scan->block_count; block++)
        if (scan->blocks[block].state == SCANNED_OURS)
            count = scan->block_count;
    return blocks_resize(blocks, count);
}

static int renew_leaf(void *context, const struct node *node, const struct pointer *stored,
                      enum node_state state)
{
    struct rebuild *rebuild = context;
    struct blocks *blocks = &rebuild->journal->blocks;
    const bool is_leaf = state != NODE_DAMAGED && !node->children;
    if (rebuild->root == &rebuild->checkpoint) {
        blocks_drop_live(blocks, stored);
        for (uint32_t i = 0; is_leaf && i < node->count; i++)
            blocks_drop_live(blocks, &node->entries[i].pointer);
    }
    if (!is_leaf)
        return 0;
    const struct scanned_node leaf = {node->label, *stored, rebuild->root->sequence};
    return list_add(blocks->host, &rebuild->scan->leaves, &leaf);
}

static int follow_root(struct rebuild *rebuild, const struct scanned_node *root)
{
    const struct node_visitor visitor = {&rebuild->journal->tree.cache, rebuild->scan->mender.overlay,
                                         renew_leaf, rebuild};
    rebuild->root = root;
    if (sequence_before(rebuild->rooted, root->sequence)) {
        rebuild->rooted = root->sequence;
        rebuild->accounted = false;
    }
    return nodes_visit_stored(&visitor, &root->pointer, NULL);
}

/* The root before the newest stands in where that has lost an inner node. */
static int follow_roots(struct rebuild *rebuild)
{
    const struct scan *scan = rebuild->scan;
    rebuild->accounted = !rebuild->losses->summary;
    int status = rebuild->accounted ? follow_root(rebuild, &rebuild->checkpoint) : 0;
    for (size_t i = (size_t)excess(scan->roots.count, ROOTS_FOLLOWED); i < scan->roots.count && status == 0;
         i++)
        if (!pointer_equal(&scan->roots.items[i].pointer, &rebuild->checkpoint.pointer))
            status = follow_root(rebuild, &scan->roots.items[i]);
    return status;
}

/* A leaf is to be trusted if the newest root has it, or if the log tells all that has happened since. */
static void find_doubts(struct rebuild *rebuild)
{
    struct statements *statements = &rebuild->statements;
    statements->whole_since = history_whole_since(rebuild->scan);
    statements->unexplained = rebuild->accounted ? &rebuild->journal->blocks : NULL;
    statements->checkpoint = rebuild->rooted;
    for (size_t i = 0; i < rebuild->segments.all.count; i++) {
        struct segment *segment = &rebuild->segments.all.items[i];
        const struct sequence sequence = segment_sequence(segment);
        segment->doubtful = (!segment->leaf || sequence_before(sequence, rebuild->rooted)) &&
                            sequence_before(sequence, statements->whole_since);
        segment->changed |= segment->doubtful;
        rebuild->losses->leaves |= segment->doubtful;
    }
}

static void forget_leaf(struct scan *scan, struct pointer failed)
{
    for (size_t i = 0; i < scan->leaves.count; i++)
        if (pointer_equal(&scan->leaves.items[i].pointer, &failed))
            scan->leaves.items[i].pointer.block = BLOCK_LOST;
}

/* Turns the leaves that cannot stay into statements. Returns whether any has failed since the scan. */
static int read_leaves(struct rebuild *rebuild)
{
    struct journal *journal = rebuild->journal;
    bool failed = false;
    for (size_t i = 0; i < rebuild->segments.all.count; i++) {
        struct segment *segment = &rebuild->segments.all.items[i];
        struct node *leaf = NULL;
        if (!segment->leaf)
            continue;
        const struct pointer stored = segment->leaf->pointer;
        int status = node_load(&journal->tree.cache, &stored, &segment->leaf->label, &leaf);
        segment->changed |= status < 0 || blocks_has(&journal->blocks, stored.block, BLOCK_WEAK);
        if (status == 0 && segment->changed)
            status = statements_from_leaf(&rebuild->statements, segment, leaf);
        node_free(&journal->tree.cache, leaf);
        if (status < 0 && status != -EUCLEAN)
            return status;
        if (status == -EUCLEAN)
            forget_leaf(rebuild->scan, stored);
        failed |= status == -EUCLEAN;
    }
    return failed;
}

/* Returns whether to do it again, without the frames or leaves that have failed. */
static int gather_statements(struct rebuild *rebuild)
{
    rebuild->segments.all.count = rebuild->statements.all.count = 0;
    int status = segments_make(&rebuild->segments, rebuild->scan);
    if (status < 0)
        return status;
    find_doubts(rebuild);
    status = statements_from_tables(&rebuild->statements);
    return status != 0 ? status : read_leaves(rebuild);
}

/* The last nodes may have been torn, and so read well only for now, like a failing page. Nothing is to stay
 * in their blocks. */
static void distrust_blocks(const struct rebuild *rebuild)
{
    const struct scan *scan = rebuild->scan;
    for (size_t i = 0; i < scan->log.count; i++) {
        const struct scanned_frame *frame = &scan->log.items[i];
        if (scan->blocks[frame->block].shaky ||
            (frame->at_risk && !frame->has_table && !sequence_before(frame->sequence, rebuild->rooted)))
            blocks_set(&rebuild->journal->blocks, frame->block, BLOCK_WEAK);
    }
}

static int decide(struct rebuild *rebuild)
{
    int status = follow_roots(rebuild);
    distrust_blocks(rebuild);
    if (status == 0)
        status = gather_statements(rebuild);
    for (unsigned attempt = 1; status > 0 && attempt < ATTEMPTS_MAX; attempt++) {
        rebuild->accounted = false;
        status = gather_statements(rebuild);
    }
    rebuild->losses->leaves |= status > 0;
    return status < 0 ? status : statements_resolve(&rebuild->statements);
}

static int count_leaf(struct journal *journal, const struct scanned_node *stored)
{
    struct node *leaf;
    const int status = node_load(&journal->tree.cache, &stored->pointer, &stored->label, &leaf);
    if (status < 0)
        return status;
    blocks_add_live(&journal->blocks, &leaf->stored);
    journal->tree.stored_bytes += leaf->stored.length;
    for (uint32_t i = 0; i < leaf->count; i++) {
        const struct entry *entry = &leaf->entries[i];
        blocks_add_live(&journal->blocks, &entry->pointer);
        space_replace(&journal->space, &journal->media.layout, &(struct pointer){.block = BLOCK_NONE}, entry);
        journal->facts.next_object = max64(journal->facts.next_object, entry->key.object + 1);
    }
    node_free(&journal->tree.cache, leaf);
    return 0;
}

static void reset_accounts(struct rebuild *rebuild)
{
    struct journal *journal = rebuild->journal;
    journal->blocks.miscounted = false;
    journal->space = (struct space){0};
    journal->tree.stored_bytes = 0;
    journal->facts.next_object = max64(journal->facts.next_object, rebuild->statements.next_object);
    for (block_number block = 0; block < journal->blocks.count; block++)
        journal->blocks.table[block].live = 0;
}

static int insert(struct journal *journal, const struct entry *entry)
{
    const int status = tree_prepare(&journal->tree, &entry->key, 1);
    if (status >= 0)
        (void)journal_apply(journal, entry);
    return status < 0 ? status : 0;
}

/* Object 0 has only lists, which follow from the other objects. */
static int mark(struct rebuild *rebuild, uint64_t object, enum mark mark)
{
    rebuild->losses->changes |= mark == MARK_OUT_OF_DATE;
    const struct entry entry = mark_of(object, mark);
    return object == 0 ? 0 : insert(rebuild->journal, &entry);
}

static int mark_out_of_date(void *rebuild, uint64_t object)
{
    return mark(rebuild, object, MARK_OUT_OF_DATE);
}

static int build(struct rebuild *rebuild)
{
    struct journal *journal = rebuild->journal;
    reset_accounts(rebuild);
    int status = 0;
    for (size_t i = 0; i < rebuild->segments.all.count && status == 0; i++)
        if (!rebuild->segments.all.items[i].changed)
            status = count_leaf(journal, rebuild->segments.all.items[i].leaf);
    if (status == 0)
        status = segments_plant(&rebuild->segments, &journal->tree);
    for (size_t i = 0; i < rebuild->statements.all.count && status == 0; i++) {
        const struct statement *statement = &rebuild->statements.all.items[i];
        status = insert(journal, &statement->entry);
        if (status == 0 && statement->doubtful)
            status = mark(rebuild, statement->entry.key.object,
                          rebuild->statements.complete ? MARK_REBUILT : MARK_OUT_OF_DATE);
    }
    if (status == 0)
        status = history_losses(rebuild->scan, rebuild->rooted, mark_out_of_date, rebuild);
    rebuild->losses->frames = status > 0;
    return status < 0 ? status : 0;
}

static block_number oldest_held_block(const struct blocks *blocks, const struct scan *scan)
{
    block_number oldest = BLOCK_NONE;
    for (block_number block = blocks->ring_blocks; block < min32(blocks->count, scan->block_count); block++)
        if (blocks_has(blocks, block, BLOCK_HELD) &&
            (oldest == BLOCK_NONE ||
             sequence_before(scan->blocks[block].sequence, scan->blocks[oldest].sequence)))
            oldest = block;
    return oldest;
}

static bool is_empty(const struct blocks *blocks, block_number block)
{
    return (blocks->table[block].flags & ~BLOCK_WEAK) == BLOCK_IN_LOG && blocks->table[block].live == 0;
}

bool rebuild_free_blocks(struct journal *journal, const struct scan *scan,
                         const struct mounted_blocks *mounted)
{
    struct blocks *blocks = &journal->blocks;
    const uint64_t wanted = BLOCKS_TO_START + 2 * checkpoint_size(journal) / journal->media.layout.block_size;
    const uint32_t end = min32(blocks->count, scan->block_count);
    uint32_t empty = 0, allowed = 0;
    for (block_number block = blocks->ring_blocks; block < end; block++) {
        empty += is_empty(blocks, block);
        allowed += is_empty(blocks, block) && (!mounted || mounted_as(mounted, block, MOUNTED_FREE));
    }
    if (allowed + BLOCKS_TO_START <= wanted && allowed < empty)
        return false;
    for (block_number block = blocks->ring_blocks; block < end; block++) {
        if (is_empty(blocks, block) && (!mounted || mounted_as(mounted, block, MOUNTED_FREE))) {
            blocks_set(blocks, block, BLOCK_HELD);
            blocks_clear(blocks, block, BLOCK_IN_LOG | BLOCK_WEAK);
        }
    }
    for (uint64_t freed = 0; freed < min64(wanted, allowed); freed++)
        blocks_release(blocks, oldest_held_block(blocks, scan), BLOCK_HELD);
    return true;
}

/* Every block is in use until the first checkpoint, as if it were part of the log. */
static void finish_block_table(struct journal *journal, const struct scan *scan)
{
    struct blocks *blocks = &journal->blocks;
    for (block_number block = 0; block < blocks->count; block++) {
        if (block < scan->block_count) {
            blocks->table[block].erases = max32(blocks->table[block].erases, scan->blocks[block].erases);
            if (scan->blocks[block].marked)
                blocks_set(blocks, block, blocks->table[block].live > 0 ? BLOCK_FAILING : BLOCK_BAD);
        }
        if (block >= blocks->ring_blocks && !blocks_has(blocks, block, BLOCK_BAD))
            blocks_set(blocks, block, block == journal->ring.newest ? BLOCK_STAND_IN : BLOCK_IN_LOG);
    }
    blocks_reclaim(blocks);
}

int rebuild_journal(struct journal *journal, struct scan *scan, size_t cache_size,
                    struct rebuild_losses *losses)
{
    struct rebuild rebuild = {.journal = journal, .scan = scan, .losses = losses};
    rebuild.statements = (struct statements){.scan = scan, .segments = &rebuild.segments};
    *losses = (struct rebuild_losses){0};
    int status = node_cache_init(&journal->tree.cache, &journal->media, cache_size);
    if (status == 0)
        status = history_drop_torn(scan);
    if (status == 0)
        status = restore_summary(&rebuild);
    if (status == 0)
        status = size_block_table(&rebuild);
    if (status == 0)
        status = decide(&rebuild);
    if (status == 0)
        status = build(&rebuild);
    if (status == 0) {
        finish_block_table(journal, scan);
        journal->facts.next_object += journal_objects_at_risk(journal);
        journal->log.tail = scan->tail;
        scan->tail = NULL;
        journal->ring.sequence.mount = scan->newest.mount;
        journal->log.next.counter =
            1 + (scan->log.count > 0 ? scan->log.items[scan->log.count - 1].sequence.counter : 0);
    }
    host_release(journal->host, rebuild.segments.all.items);
    host_release(journal->host, rebuild.statements.all.items);
    return status;
}
