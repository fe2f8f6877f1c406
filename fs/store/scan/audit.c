/* The audit that fs/store/audit.h describes. */
#include "fs/store/audit.h"
#include "fs/store/scan/nodes.h"
#include "fs/store/scan/spans.h"
#include "fs/store/writing.h"

struct audit {
    struct store *store;
    struct auditor auditor;
    struct accounts recount;
    struct blocks blocks; /* For the recount. BLOCK_OPAQUE marks those with a faulty table or page. */
    bool index_damaged, finished;
    LIST_OF(struct span) spans;
    uint8_t *buffer;
    size_t buffer_size;
};

struct audit *audit_create(struct store *store, const struct auditor *auditor)
{
    struct audit *audit = host_allocate(store->media.host, sizeof *audit);
    const struct blocks blocks = {.host = store->media.host, .ring_blocks = store->blocks.ring_blocks};
    if (audit)
        *audit =
            (struct audit){store, *auditor, {&store->media.layout, &audit->blocks, {0}}, .blocks = blocks};
    return audit;
}

void audit_free(struct audit *audit)
{
    if (!audit)
        return;
    blocks_destroy(&audit->blocks);
    host_release(audit->blocks.host, audit->spans.items);
    host_release(audit->blocks.host, audit->buffer);
    host_release(audit->blocks.host, audit);
}

static int report(const struct audit *audit, enum store_fault fault, block_number block)
{
    return audit->auditor.fault(audit->auditor.context, fault, media_physical(&audit->store->media, block));
}

static int add_span(struct audit *audit, const struct pointer *pointer)
{
    if (audit->finished)
        return 0;
    /* The log's tail has been read once, and may not read the same again. */
    if (!pointer_on_flash(pointer) || pointer->length == 0 || tail_find(&audit->store->tail, pointer))
        return 0;
    const struct span span = {pointer->block, pointer->offset, pointer->offset + pointer->length};
    struct span *last = audit->spans.count > 0 ? &audit->spans.items[audit->spans.count - 1] : NULL;
    if (!last || last->block != span.block || last->end != span.start)
        return list_add(audit->blocks.host, &audit->spans, &span);
    last->end = span.end;
    return 0;
}

static int take_node(void *context, const struct visited_node *node)
{
    struct audit *audit = context;
    const struct auditor *auditor = &audit->auditor;
    audit->index_damaged |= node->damaged;
    if (node->damaged)
        return report(audit, FAULT_NODE, node->stored.block);
    accounts_replace_node(&audit->recount, &NO_POINTER, &node->stored);
    int status = node->mended ? report(audit, FAULT_CHANGED_NODE, node->stored.block) : 0;
    if (status == 0)
        status = add_span(audit, &node->stored);
    if (status < 0 || node->label.level > 0 || audit->index_damaged)
        return status;
    for (uint32_t i = 0; i < node->count && status == 0; i++) {
        const struct entry entry = entry_get(node->entries, i);
        accounts_replace(&audit->recount, &NO_POINTER, &entry);
        status = auditor->entry(auditor->context, &entry);
    }
    const uint64_t done = audit->recount.totals.used;
    if (auditor->progress)
        auditor->progress(auditor->progress_context, done, max64(done, audit->store->state.totals->used));
    return status;
}

int audit_index(struct audit *audit)
{
    struct store *store = audit->store;
    int status = blocks_resize(&audit->blocks, store->blocks.count);
    if (status == 0)
        status = nodes_visit_index(store, &(struct node_visitor){take_node, audit, audit->auditor.mends});
    for (size_t i = 0; i < store->found.lost.count && status == 0; i++)
        status = audit->auditor.out_of_date(audit->auditor.context, store->found.lost.items[i]);
    return status < 0 ? status : !audit->index_damaged;
}

int audit_read_again(struct audit *audit, const struct entry *entry, struct reader *bytes)
{
    const struct pointer *pointer = &entry->pointer;
    const size_t room = (size_t)pointer->length * (pointer_has_mac(pointer) ? 2 : 1); /* See mend. */
    uint8_t *buffer = host_grow(audit->blocks.host, audit->buffer, &audit->buffer_size, room, 1);
    if (!buffer)
        return -ENOMEM;
    audit->buffer = buffer;
    *bytes = reader_of(buffer, pointer->length);
    return audit->store->state.locked ? store_read_stored(audit->store, pointer, buffer)
                                      : store_read(audit->store, entry, buffer);
}

/* The mend of an encrypted record. */
struct trial {
    struct keys *keys;
    const struct entry *entry;
    uint8_t *value;
    confirm_fn *confirm;
    void *context;
};

static bool decrypts(void *context, const uint8_t *bytes, uint32_t length)
{
    const struct trial *trial = context;
    const bool had_met_forgery = trial->keys->met_forgery; /* A wrong guess is none. */
    const int status = record_decrypt(trial->keys, trial->entry, bytes, trial->value);
    trial->keys->met_forgery = had_met_forgery;
    return status == 0 && trial->confirm(trial->context, trial->value, length);
}

static int mend(struct audit *audit, const struct entry *entry, confirm_fn *confirm, void *context)
{
    struct media *media = &audit->store->media;
    const struct pointer *pointer = &entry->pointer;
    if (!pointer_has_mac(pointer))
        return mend_record(media, audit->buffer, pointer, confirm, context);
    struct trial trial = {media_keys(media), entry, audit->buffer, confirm, context};
    return mend_record(media, audit->buffer + pointer->length, pointer, decrypts, &trial);
}

int audit_read(struct audit *audit, const struct entry *entry, confirm_fn *confirm, void *context,
               struct reader *bytes)
{
    int mended = audit_read_again(audit, entry, bytes);
    if (mended == -EUCLEAN && confirm && audit->auditor.mends &&
        (mended = mend(audit, entry, confirm, context)) == 0)
        return -EUCLEAN;
    const int status = mended < 0 ? mended : add_span(audit, &entry->pointer);
    return status < 0 ? status : mended;
}

int audit_find(struct audit *audit, struct key key, struct pointer *pointer)
{
    return tree_find(&audit->store->tree, &key, pointer);
}

static int compare_spans(const void *left, const void *right)
{
    const struct span *a = left, *b = right;
    return a->block != b->block ? order_of(a->block, b->block) : order_of(a->start, b->start);
}

static int check_spans(struct audit *audit)
{
    struct store *store = audit->store;
    int status = list_add(audit->blocks.host, &audit->spans, &(struct span){.block = BLOCK_NONE});
    list_sort(&audit->spans, compare_spans);
    const struct span *end = audit->spans.items;
    for (block_number block = 0; block < store->blocks.count && status >= 0; block++) {
        const struct span *first = end;
        while (end->block == block)
            end++;
        status = spans_check(&store->media, &store->found.anchor, block, first, end);
        if (status >= 0 && status != STORE_FAULTS) {
            blocks_set(&audit->blocks, block, BLOCK_OPAQUE);
            status = report(audit, (enum store_fault)status, block);
        }
    }
    return status < 0 ? status : 0;
}

int audit_finish(struct audit *audit)
{
    const struct blocks *blocks = &audit->store->blocks;
    const struct totals *stated = audit->store->state.totals;
    struct totals *counted = &audit->recount.totals;
    counted->next_object = max64(counted->next_object, stated->next_object); /* Deleted objects count too. */
    int status = check_spans(audit);
    audit->finished = true;
    if (status == 0 && (blocks->miscounted || memcmp(counted, stated, sizeof *stated) != 0))
        status = report(audit, FAULT_ACCOUNTS, 0);
    for (block_number block = 0; block < blocks->count && status == 0; block++) {
        const uint32_t live = audit->blocks.table[block].live;
        if (live != blocks->table[block].live)
            status = report(audit, FAULT_LIVE_BYTES, block);
        else if (live > 0 && blocks_has(blocks, block, BLOCK_FREE | BLOCK_BAD))
            status = report(audit, FAULT_BLOCK_FLAGS, block);
    }
    return status;
}

int audit_start_repair(struct audit *audit)
{
    /* The accounts are put right before anything is written, as wrong ones could have a live block erased. */
    struct store *store = audit->store;
    struct blocks *blocks = &store->blocks;
    blocks->miscounted = false;
    store->tree.accounts.totals = audit->recount.totals;
    for (block_number block = 0; block < blocks->count; block++) {
        blocks->table[block].live = audit->blocks.table[block].live;
        const bool used = blocks->table[block].live > 0, bad = blocks_has(blocks, block, BLOCK_BAD);
        blocks_clear(blocks, block, used ? BLOCK_FREE | BLOCK_BAD : 0);
        blocks_set(blocks, block, used && bad ? BLOCK_FAILING : 0);
    }
    int status = writing_start(store);
    if (status == 0 && store_is_adopting(store))
        status = opening_adopt_chip(&store->writing->opener);
    /* The numbering that a rebuild has found need not follow from the marks, so its first anchor fixes it. */
    if (store->found.anchor.block == BLOCK_NONE)
        store->found.anchor.unopened = store->media.stays_image;
    return status < 0 ? status : writing_open(store, false);
}

static void schedule_emptying(struct blocks *blocks, block_number block, unsigned flags)
{
    if (blocks_holds_data(blocks, block) && !blocks_has(blocks, block, BLOCK_FREE | BLOCK_BAD))
        blocks_set(blocks, block, BLOCK_WEAK | flags);
}

int audit_finish_repair(struct audit *audit)
{
    struct media *media = &audit->store->media;
    for (uint32_t i = 0; i < media->overlay->count; i++) {
        const uint64_t physical = media->overlay->patches[i].address / media->layout.block_size;
        schedule_emptying(media->blocks, media_number(media, (physical_block)physical), 0);
    }
    for (block_number block = 0; block < audit->blocks.count; block++)
        if (blocks_has(&audit->blocks, block, BLOCK_OPAQUE))
            schedule_emptying(media->blocks, block, BLOCK_OPAQUE);
    int status;
    while ((status = store_step(audit->store, false)) > 0)
        continue;
    return status;
}
