#include "fs/check/statements.h"

#include "fs/base/numbers.h"
#include "fs/posix/volume.h"

static int add(struct statements *statements, const struct statement *statement)
{
    return list_add(statements->scan->mender.media->host, &statements->all, statement);
}

static int take_table(struct statements *statements, const struct scanned_frame *frame, enum source source)
{
    struct media *media = statements->scan->mender.media;
    struct held_frame *held;
    int status = scan_read_frame(statements->scan, frame, &held);
    if (!held)
        return status;
    struct frame_cursor cursor = frame_entries(&held->frame, media->layout.page_size);
    struct entry entry;
    while (status == 0 && frame_next_entry(&cursor, &entry)) {
        struct segment *segment = segments_find(statements->segments, &entry.key);
        statements->next_object = max64(statements->next_object, entry.key.object + 1);
        if (!sequence_before(segment_sequence(segment), frame->sequence))
            continue;
        segment->changed = true;
        status = add(statements, &(struct statement){entry, frame->sequence, source, segment->doubtful});
    }
    host_release(media->host, held);
    return status;
}

int statements_from_tables(struct statements *statements)
{
    const struct scan *scan = statements->scan;
    int status = 0;
    for (size_t i = 0; i < scan->log.count && status == 0; i++)
        if (scan->log.items[i].has_table)
            status = take_table(statements, &scan->log.items[i], FROM_LOG);
    for (size_t i = 0; i < scan->cold.count && status == 0; i++)
        status = take_table(statements, &scan->cold.items[i], FROM_COLD);
    return status;
}

int statements_from_leaf(struct statements *statements, const struct segment *segment,
                         const struct node *leaf)
{
    int status = 0;
    for (uint32_t i = 0; i < leaf->count && status == 0; i++) {
        const struct entry *entry = &leaf->entries[i];
        if (key_compare(&entry->key, &segment->low) >= 0 && key_compare(&entry->key, &segment->high) < 0)
            status = add(statements, &(struct statement){*entry, segment_sequence(segment), FROM_LEAF,
                                                         segment->doubtful});
    }
    return status;
}

static int compare_age(const struct statement *a, const struct statement *b)
{
    const int order = sequence_compare(a->sequence, b->sequence);
    return order != 0 ? order : order_of(a->source, b->source);
}

static int compare_statements(const void *left, const void *right)
{
    const struct statement *a = left, *b = right;
    int order = key_compare(&a->entry.key, &b->entry.key);
    if (order == 0)
        order = compare_age(a, b);
    return order != 0 ? order : order_of(a->entry.pointer.offset, b->entry.pointer.offset);
}

/* Whether the record's block has been erased since the statement was made. */
static bool is_erased(const struct scan *scan, const struct statement *statement)
{
    if (statement->entry.pointer.block >= scan->block_count)
        return false;
    const struct scanned_block *block = &scan->blocks[statement->entry.pointer.block];
    return block->state == SCANNED_OURS ? sequence_before(statement->sequence, block->sequence)
                                        : block->state != SCANNED_GARBLED;
}

/* A copy may be torn, and counts only once the log points to it. So it stands in only for what is gone: the
 * original, or the log's word of a value that a cut cannot have undone. */
static bool copy_wins(const struct scan *scan, const struct statement *copy, const struct statement *best)
{
    const struct pointer *ours = &copy->entry.pointer, *theirs = &best->entry.pointer;
    if (pointer_on_flash(theirs) && ours->crc == theirs->crc && ours->length == theirs->length)
        return is_erased(scan, best);
    return copy->doubtful && scan->log.count > 0 &&
           !sequence_before(scan->log.items[scan->log.count - 1].sequence, copy->sequence);
}

static void keep_existing(struct statements *statements)
{
    size_t kept = 0;
    for (size_t i = 0; i < statements->all.count; i++)
        if (statements->all.items[i].entry.pointer.block != BLOCK_NONE)
            statements->all.items[kept++] = statements->all.items[i];
    statements->all.count = kept;
}

void statements_resolve(struct statements *statements)
{
    list_sort(&statements->all, compare_statements);
    struct statement *all = statements->all.items;
    size_t kept = 0;
    for (size_t first = 0, i = 0; first < statements->all.count; first = i) {
        struct statement best = {.entry = {.pointer = {.block = BLOCK_NONE}}};
        for (; i < statements->all.count && key_compare(&all[i].entry.key, &all[first].entry.key) == 0; i++)
            if (all[i].source != FROM_COLD || copy_wins(statements->scan, &all[i], &best))
                best = all[i];
        /* What the cleaner has passed over was dead. */
        if (!best.doubtful || !is_erased(statements->scan, &best))
            all[kept++] = best;
    }
    statements->all.count = kept;
    keep_existing(statements);
}

static bool extents_overlap(const struct statement *low, const struct statement *high)
{
    const struct key *a = &low->entry.key, *b = &high->entry.key;
    return a->object == b->object && a->kind == KIND_DATA && b->kind == KIND_DATA &&
           b->offset - a->offset < high->entry.pointer.size;
}

/* Extents never overlap, so of two that do the older was deleted. */
static void drop_overwritten(struct statements *statements)
{
    struct statement *all = statements->all.items;
    size_t kept = 0;
    for (size_t i = 0; i < statements->all.count; i++) {
        while (kept > 0 && all[kept - 1].doubtful && extents_overlap(&all[kept - 1], &all[i]) &&
               compare_age(&all[kept - 1], &all[i]) < 0)
            kept--;
        if (kept == 0 || !all[i].doubtful || !extents_overlap(&all[kept - 1], &all[i]))
            all[kept++] = all[i];
    }
    statements->all.count = kept;
}

static bool was_counted(const struct statement *statement, const struct blocks *blocks,
                        struct sequence checkpoint)
{
    return statement->doubtful && !sequence_before(checkpoint, statement->sequence) &&
           blocks_holds_data(blocks, statement->entry.pointer.block);
}

/* Every record that is live is among the statements. So if a block has no live bytes to explain, those in it
 * are all dead; and if they explain just what it has, they are all live. */
static int weigh(struct statements *statements, const struct blocks *unexplained, struct sequence checkpoint)
{
    uint64_t *claimed = host_allocate_zeroed(unexplained->host, unexplained->count, sizeof *claimed);
    if (!claimed)
        return -ENOMEM;
    struct statement *all = statements->all.items;
    for (size_t i = 0; i < statements->all.count; i++)
        if (was_counted(&all[i], unexplained, checkpoint))
            claimed[all[i].entry.pointer.block] += record_weight(&all[i].entry.pointer);
    for (size_t i = 0; i < statements->all.count; i++) {
        struct pointer *pointer = &all[i].entry.pointer;
        if (!was_counted(&all[i], unexplained, checkpoint))
            continue;
        all[i].doubtful = claimed[pointer->block] != unexplained->table[pointer->block].live;
        if (unexplained->table[pointer->block].live == 0)
            pointer->block = BLOCK_NONE;
    }
    host_release(unexplained->host, claimed);
    keep_existing(statements);
    return 0;
}

int statements_settle(struct statements *statements, struct sequence whole_since,
                      const struct blocks *unexplained, struct sequence checkpoint)
{
    drop_overwritten(statements);
    const int status = unexplained ? weigh(statements, unexplained, checkpoint) : 0;
    for (size_t i = 0; i < statements->all.count; i++)
        statements->all.items[i].doubtful &= sequence_before(statements->all.items[i].sequence, whole_since);
    return status;
}
