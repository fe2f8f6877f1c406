#include "fs/check/statements.h"

static int add(struct statements *statements, const struct statement *statement)
{
    return list_add(statements->scan->host, &statements->all, statement);
}

/* The table that is being read. */
struct table {
    struct statements *statements;
    struct sequence sequence;
    enum source source;
};

static int take_entry(void *context, const struct entry *entry)
{
    const struct table *table = context;
    struct statements *statements = table->statements;
    struct segment *segment = segments_find(statements->segments, &entry->key);
    statements->next_object = max64(statements->next_object, entry->key.object + 1);
    if (sequence_before(segment_sequence(segment), table->sequence)) {
        segment->changed = true;
        return add(statements,
                   &(struct statement){*entry, table->sequence, table->source, segment->doubtful});
    }
    const struct statement old_copy = {*entry, segment_sequence(segment), FROM_OLD_COLD, true};
    return table->source == FROM_COLD && segment->doubtful ? add(statements, &old_copy) : 0;
}

static int take_table(struct statements *statements, const struct scanned_frame *frame, enum source source)
{
    return scan_visit_table(statements->scan, frame, take_entry,
                            &(struct table){statements, frame->sequence, source});
}

int statements_from_tables(struct statements *statements)
{
    struct scan *scan = statements->scan;
    size_t kept = 0;
    for (size_t i = 0; i < scan->log.count; i++) {
        const int status =
            scan->log.items[i].has_table ? take_table(statements, &scan->log.items[i], FROM_LOG) : 0;
        if (status < 0 && status != -ENODATA)
            return status;
        if (status == 0)
            scan->log.items[kept++] = scan->log.items[i];
    }
    const bool lost = kept < scan->log.count;
    scan->log.count = kept;
    for (size_t i = 0; i < scan->cold.count; i++) {
        const int status = take_table(statements, &scan->cold.items[i], FROM_COLD);
        if (status < 0 && status != -ENODATA)
            return status;
    }
    return lost;
}

int statements_from_leaf(struct statements *statements, const struct segment *segment,
                         const struct visited_node *leaf)
{
    int status = 0;
    for (uint32_t i = 0; i < leaf->count && status == 0; i++) {
        const struct entry entry = entry_get(leaf->entries, i);
        if (key_compare(&entry.key, &segment->low) >= 0 && key_compare(&entry.key, &segment->high) < 0)
            status = add(statements,
                         &(struct statement){entry, segment_sequence(segment), FROM_LEAF, segment->doubtful});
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

static bool was_counted(const struct statements *statements, const struct statement *statement)
{
    return statements->unexplained && statement->doubtful &&
           !sequence_before(statements->checkpoint, statement->sequence) &&
           summary_counts_block(statements->unexplained, statement->entry.pointer.block);
}

/* Whether the record's block has been erased since the statement, or had no live bytes left to explain. */
static bool is_gone(const struct statements *statements, const struct statement *statement)
{
    const block_number number = statement->entry.pointer.block;
    if (was_counted(statements, statement) && statements->unexplained->live[number] == 0)
        return true;
    if (number >= statements->scan->block_count)
        return false;
    const struct scanned_block *block = &statements->scan->blocks[number];
    return block->state == SCANNED_OURS ? sequence_before(statement->sequence, block->sequence)
                                        : block->state != SCANNED_GARBLED;
}

/* Whether a cold copy beats the best statement so far. A copy may be torn, and counts only once the log
 * points to it. So it wins only if the original is gone, or, for another value, if the log's put may be
 * lost. */
static bool copy_wins(const struct statements *statements, const struct statement *copy,
                      const struct statement *best)
{
    const struct scan *scan = statements->scan;
    const struct pointer *ours = &copy->entry.pointer, *theirs = &best->entry.pointer;
    if (pointer_on_flash(theirs) && ours->crc == theirs->crc && ours->length == theirs->length &&
        is_whiteout(ours) == is_whiteout(theirs))
        return is_gone(statements, best);
    return copy->source == FROM_COLD && copy->doubtful && scan->log.count > 0 &&
           !sequence_before(scan_last_frame(scan), copy->sequence);
}

static void keep_newest(struct statements *statements)
{
    list_sort(&statements->all, compare_statements);
    struct statement *all = statements->all.items;
    size_t kept = 0;
    for (size_t first = 0, i = 0; first < statements->all.count; first = i) {
        struct statement best = {.entry = {.pointer = {.block = BLOCK_NONE}}};
        for (; i < statements->all.count && key_compare(&all[i].entry.key, &all[first].entry.key) == 0; i++)
            if (all[i].source == FROM_LOG || all[i].source == FROM_LEAF ||
                copy_wins(statements, &all[i], &best))
                best = all[i];
        /* A record that is gone with no word of a copy was dead. */
        if (best.entry.pointer.block != BLOCK_NONE && !(best.doubtful && is_gone(statements, &best)))
            all[kept++] = best;
    }
    statements->all.count = kept;
}

static bool extents_overlap(const struct statement *low, const struct statement *high)
{
    const struct key *a = &low->entry.key, *b = &high->entry.key;
    return a->object == b->object && a->kind == KIND_DATA && b->kind == KIND_DATA &&
           key_generation(a) == key_generation(b) && !is_whiteout(&low->entry.pointer) &&
           b->offset - a->offset < high->entry.pointer.size;
}

/* Extents of one generation never overlap, so of two that do the older was deleted. */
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

static bool tables_are_whole(const struct scan *scan, block_number block)
{
    return block < scan->block_count && scan->blocks[block].state == SCANNED_OURS &&
           !scan->blocks[block].has_gaps;
}

/* If a block's tables are whole, each of its live records has a statement. So if the statements claim exactly
 * the block's unexplained live bytes, they are all live, and no longer in doubt. */
static int resolve_doubts(struct statements *statements)
{
    const struct scanned_summary *unexplained = statements->unexplained;
    uint64_t *claimed =
        host_allocate_zeroed(statements->scan->host, unexplained->block_count, sizeof *claimed);
    if (!claimed)
        return -ENOMEM;
    struct statement *all = statements->all.items;
    for (size_t i = 0; i < statements->all.count; i++)
        if (was_counted(statements, &all[i]))
            claimed[all[i].entry.pointer.block] += record_weight(&all[i].entry.pointer);
    for (size_t i = 0; i < statements->all.count; i++) {
        const block_number block = all[i].entry.pointer.block;
        if (was_counted(statements, &all[i]))
            all[i].doubtful =
                claimed[block] != unexplained->live[block] || !tables_are_whole(statements->scan, block);
    }
    statements->complete = true;
    for (block_number block = 0; block < unexplained->block_count; block++) {
        const uint32_t live = unexplained->live[block];
        statements->complete &=
            live == 0 || (claimed[block] >= live && tables_are_whole(statements->scan, block));
    }
    host_release(statements->scan->host, claimed);
    return 0;
}

int statements_resolve(struct statements *statements)
{
    keep_newest(statements);
    drop_overwritten(statements);
    const int status = statements->unexplained ? resolve_doubts(statements) : 0;
    for (size_t i = 0; i < statements->all.count; i++)
        statements->all.items[i].doubtful &=
            sequence_before(statements->all.items[i].sequence, statements->whole_since);
    return status;
}
