#include "fs/store/write/batch.h"

#define NO_ITEM UINT32_MAX

enum { BYTES_PER_ITEM = 64 };

/* Comes before each staged payload, so that the dead ones can be squeezed out. */
struct stub {
    uint32_t item, length;
};

int batch_init(struct batch *batch, struct host *host, const struct layout *layout)
{
    *batch = (struct batch){.host = host,
                            .page_size = layout->page_size,
                            .mac_fields = frame_mac_fields_size(layout),
                            .vacant = NO_ITEM};
    batch->bulk_min = layout->extent_max / 4;
    batch->item_room = layout->frame_max / BYTES_PER_ITEM;
    batch->staging_room =
        layout->frame_max + layout->frame_max / 8 + batch->item_room * (uint32_t)sizeof(struct stub);
    batch->items = host_allocate(host, batch->item_room * sizeof *batch->items);
    batch->staging = host_allocate(host, batch->staging_room);
    if (batch->items && batch->staging)
        return 0;
    batch_destroy(batch);
    return -ENOMEM;
}

void batch_destroy(struct batch *batch)
{
    if (batch->host) {
        host_release(batch->host, batch->items);
        host_release(batch->host, batch->staging);
    }
    *batch = (struct batch){0};
}

void batch_clear(struct batch *batch)
{
    batch->demand = (struct demand){0};
    batch->items_used = batch->serial = batch->staged = batch->bulk = 0;
    batch->vacant = NO_ITEM;
}

static bool has_payload(const struct entry *entry)
{
    return entry->pointer.block == BLOCK_HERE;
}

static uint32_t bulk_of(const struct batch *batch, const struct entry *entry)
{
    return WITH_QUEUE && has_payload(entry) && entry->pointer.length >= batch->bulk_min
               ? entry->pointer.length
               : 0;
}

void demand_add(struct demand *demand, const struct entry *entry, uint32_t page_size)
{
    demand->entries++;
    demand->table += entry_size_bound(entry);
    if (has_payload(entry))
        *(payload_is_aligned(entry->pointer.length, page_size) ? &demand->aligned : &demand->small) +=
            entry->pointer.length;
}

uint32_t batch_size(const struct batch *batch)
{
    return FRAME_PREFIX_SIZE + FRAME_FIELDS_MAX + (WITH_ENCRYPTION ? batch->mac_fields : 0) +
           batch->demand.table + batch->demand.small + batch->demand.aligned;
}

/* Padding is not counted: `room` ends on a page boundary, so rounding up to a page never exceeds it. */
bool batch_fits(const struct batch *batch, const struct demand *more, uint32_t room)
{
    return batch->demand.entries + more->entries <= batch->item_room &&
           batch_size(batch) + more->table + more->small + more->aligned <= room;
}

static void squeeze(struct batch *batch)
{
    uint32_t kept = 0;
    for (uint32_t at = 0; at < batch->staged;) {
        struct stub stub;
        memcpy(&stub, batch->staging + at, sizeof stub);
        const uint32_t size = (uint32_t)sizeof stub + stub.length;
        if (stub.item != NO_ITEM) {
            memmove(batch->staging + kept, batch->staging + at, size);
            batch->items[stub.item].staged_at = kept + (uint32_t)sizeof stub;
            kept += size;
        }
        at += size;
    }
    batch->staged = kept;
}

static uint32_t stage(struct batch *batch, uint32_t item, const void *payload, uint32_t length)
{
    const struct stub stub = {item, length};
    if (batch->staged + sizeof stub + length > batch->staging_room)
        squeeze(batch);
    const uint32_t at = batch->staged + (uint32_t)sizeof stub;
    memcpy(batch->staging + batch->staged, &stub, sizeof stub);
    if (length > 0)
        memcpy(batch->staging + at, payload, length);
    batch->staged = at + length;
    return at;
}

uint32_t batch_add(struct batch *batch, const struct entry *entry, const void *payload)
{
    uint32_t item = batch->vacant;
    if (item == NO_ITEM)
        item = batch->items_used++;
    else
        batch->vacant = batch->items[item].next_vacant;
    batch->items[item] = (struct batch_item){.entry = *entry, .serial = ++batch->serial};
    if (has_payload(entry))
        batch->items[item].staged_at = stage(batch, item, payload, entry->pointer.length);
    demand_add(&batch->demand, entry, batch->page_size);
    batch->bulk += bulk_of(batch, entry);
    return item;
}

void batch_remove(struct batch *batch, uint32_t item)
{
    struct batch_item *removed = &batch->items[item];
    struct demand share = {0};
    demand_add(&share, &removed->entry, batch->page_size);
    batch->bulk -= bulk_of(batch, &removed->entry);
    batch->demand.entries--;
    batch->demand.table -= share.table;
    batch->demand.small -= share.small;
    batch->demand.aligned -= share.aligned;
    if (has_payload(&removed->entry)) {
        const struct stub dead = {NO_ITEM, removed->entry.pointer.length};
        memcpy(batch->staging + removed->staged_at - sizeof dead, &dead, sizeof dead);
    }
    *removed = (struct batch_item){.next_vacant = batch->vacant};
    batch->vacant = item;
}

const uint8_t *batch_payload(const struct batch *batch, uint32_t item)
{
    return batch->staging + batch->items[item].staged_at;
}

bool batch_next_payload(const struct batch *batch, uint32_t *cursor, uint32_t *item)
{
    struct stub stub = {NO_ITEM, 0};
    while (stub.item == NO_ITEM && *cursor < batch->staged) {
        memcpy(&stub, batch->staging + *cursor, sizeof stub);
        *cursor += (uint32_t)sizeof stub + stub.length;
    }
    *item = stub.item;
    return stub.item != NO_ITEM;
}

static int by_key_then_newest(const void *left, const void *right)
{
    const struct batch_item *a = left, *b = right;
    const int order = key_compare(&a->entry.key, &b->entry.key);
    return order != 0 ? order : (a->serial < b->serial) - (a->serial > b->serial);
}

/* Leaves the newest entry for each key, in order. */
static void sort_items(struct batch *batch)
{
    qsort(batch->items, batch->items_used, sizeof *batch->items, by_key_then_newest);
    batch->demand = (struct demand){0};
    uint32_t kept = 0;
    for (uint32_t i = 0; i < batch->items_used; i++) {
        const struct batch_item item = batch->items[i];
        if (item.serial == 0 ||
            (kept > 0 && key_compare(&item.entry.key, &batch->items[kept - 1].entry.key) == 0))
            continue;
        batch->items[kept++] = item;
        demand_add(&batch->demand, &item.entry, batch->page_size);
    }
    batch->items_used = kept;
}

/* Writes the frame's fields and table. Returns whether they fit in `held`, with the payloads to come. */
static bool put_head(const struct batch *batch, struct held_frame *held)
{
    struct frame *frame = &held->frame;
    const uint32_t skipped = frame->start - held->origin + FRAME_PREFIX_SIZE;
    struct writer writer = writer_of(held->bytes + skipped, held->length - skipped);
    frame->small_bytes = batch->demand.small;
    frame_put_fields(&writer, frame);
    const uint8_t *table = writer.at;
    struct entry_coder coder = {0};
    for (uint32_t i = 0; i < batch->items_used; i++)
        put_entry(&writer, &coder, &batch->items[i].entry);
    frame->table = reader_of(table, (size_t)(writer.at - table));
    frame->head_length = FRAME_PREFIX_SIZE + writer_length(&writer);
    return !writer.failed &&
           round_up(frame->start + frame->head_length + frame->small_bytes, batch->page_size) +
                   batch->demand.aligned <=
               held->origin + held->length;
}

static void put_payloads(struct batch *batch, struct held_frame *held)
{
    struct frame_cursor cursor = frame_entries(&held->frame, batch->page_size);
    const uint32_t padding_at = cursor.small_at + held->frame.small_bytes;
    memset(held->bytes + (padding_at - held->origin), 0xFF, cursor.aligned_at - padding_at);
    struct entry entry;
    for (uint32_t item = 0; frame_next_entry(&cursor, &entry); item++) {
        if (!cursor.holds_payload)
            continue;
        memcpy(held->bytes + (entry.pointer.offset - held->origin), batch_payload(batch, item),
               entry.pointer.length);
        batch->items[item].sealed_at = entry.pointer.offset;
    }
    held->length = cursor.aligned_at - held->origin;
}

int batch_seal(struct batch *batch, const struct head *head, const struct frame *frame,
               struct held_frame **sealed)
{
    const uint32_t end =
        round_up(frame->start + reader_left(&frame->touched) + batch_size(batch), batch->page_size);
    struct held_frame *held = held_frame_create(batch->host, head->offset, end - head->offset);
    if (!held)
        return -ENOMEM;
    held->frame = *frame;
    sort_items(batch);
    if (!ensure(batch->host, put_head(batch, held))) {
        host_release(batch->host, held);
        return -ENOTRECOVERABLE;
    }
    put_payloads(batch, held);
    *sealed = held;
    return 0;
}
