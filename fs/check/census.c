#include "fs/check/census.h"

#include "fs/check/nodes.h"

int census_note(struct census *census, enum fault fault, struct key key, uint64_t value)
{
    return list_add(&census->fs->store.host, &census->findings, &((struct finding){fault, key, value}));
}

int census_read(struct census *census, const struct entry *entry, overlay_confirm_fn *confirm, void *context)
{
    struct journal *journal = &census->fs->store.journal;
    int status = journal_load(journal, &entry->pointer);
    if (status == -EUCLEAN && confirm && census->overlay) {
        status = overlay_mend_record(census->overlay, &journal->media, &entry->pointer, journal->buffer,
                                     confirm, context);
        if (status >= 0)
            status = status ? census_note(census, FAULT_CHANGED_RECORD, entry->key, 0) : -EUCLEAN;
    }
    if (status == -EUCLEAN)
        return confirm ? 0 : census_note(census, FAULT_UNREADABLE, entry->key, 0);
    if (status == 0)
        status = spans_add(census, &entry->pointer);
    return status < 0 ? status : 1;
}

static void count_live(struct census *census, const struct pointer *pointer)
{
    if (blocks_holds_data(&census->fs->store.journal.blocks, pointer->block))
        census->tally.live[pointer->block] += record_weight(pointer);
}

static int take_leaf(struct census *census, const struct node *leaf)
{
    struct tally *tally = &census->tally;
    int status = 0;
    for (uint32_t i = 0; i < leaf->count && status == 0; i++) {
        const struct entry *entry = &leaf->entries[i];
        count_live(census, &entry->pointer);
        space_replace(&tally->space, volume_layout(census->fs), &(struct pointer){.block = BLOCK_NONE},
                      entry);
        tally->next_object = entry->key.object + 1;
        status = files_take(census, entry);
    }
    if (census->progress)
        census->progress(census->context, tally->space.used,
                         max64(tally->space.used, census->fs->store.journal.space.used));
    return status;
}

static int take_node(void *context, const struct node *node, const struct pointer *stored,
                     enum node_state state)
{
    struct census *census = context;
    census->index_damaged |= state == NODE_DAMAGED;
    if (state == NODE_DAMAGED)
        return census_note(census, FAULT_NODE, KEY_FIRST, stored->block);
    count_live(census, stored);
    census->tally.node_bytes += stored->length;
    int status = state == NODE_MENDED ? census_note(census, FAULT_CHANGED_NODE, KEY_FIRST, stored->block) : 0;
    if (status == 0)
        status = spans_add(census, stored);
    return status < 0 || node->children || census->index_damaged ? status : take_leaf(census, node);
}

static int check_accounts(struct census *census)
{
    const struct journal *journal = &census->fs->store.journal;
    const struct tally *tally = &census->tally;
    int status = 0;
    if (journal->blocks.miscounted || memcmp(&tally->space, &journal->space, sizeof tally->space) != 0 ||
        tally->node_bytes != journal->tree.stored_bytes || tally->next_object > journal->facts.next_object)
        status = census_note(census, FAULT_ACCOUNTS, KEY_FIRST, 0);
    for (block_number block = 0; block < journal->blocks.count && status == 0; block++) {
        if (tally->live[block] != journal->blocks.table[block].live)
            status = census_note(census, FAULT_LIVE_BYTES, KEY_FIRST, block);
        else if (tally->live[block] > 0 && blocks_has(&journal->blocks, block, BLOCK_FREE | BLOCK_BAD))
            status = census_note(census, FAULT_BLOCK_FLAGS, KEY_FIRST, block);
    }
    return status;
}

static int compare_findings(const void *left, const void *right)
{
    const struct finding *a = left, *b = right;
    const int order = a->fault != b->fault ? order_of(a->fault, b->fault) : key_compare(&a->key, &b->key);
    return order != 0 ? order : order_of(a->value, b->value);
}

static int cross_check(struct census *census)
{
    int status = files_finish(census);
    if (status == 0)
        status = names_check(census);
    if (status == 0)
        status = spans_check(census);
    return status < 0 ? status : check_accounts(census);
}

int census_take(struct census *census)
{
    struct journal *journal = &census->fs->store.journal;
    census->tally.live =
        host_allocate_zeroed(journal->host, journal->blocks.count, sizeof *census->tally.live);
    if (!census->tally.live)
        return -ENOMEM;
    const struct node_visitor visitor = {&journal->tree.cache, census->overlay, take_node, census};
    int status = nodes_visit(&visitor, journal->tree.root);
    if (status == 0 && !census->index_damaged)
        status = cross_check(census);
    for (size_t i = 0; i < journal->lost_count && status == 0; i++)
        status = census_note(census, FAULT_OUT_OF_DATE, (struct key){.object = journal->lost_objects[i]}, 0);
    list_sort(&census->findings, compare_findings);
    return status;
}

void census_destroy(struct census *census)
{
    const struct host *host = &census->fs->store.host;
    host_release(host, census->findings.items);
    host_release(host, census->tally.live);
    host_release(host, census->files.all.items);
    host_release(host, census->files.orphans.items);
    host_release(host, census->names.all.items);
    host_release(host, census->spans.all.items);
}
