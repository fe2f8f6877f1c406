#include "fs/store/batch.h"

#define NO_SLOT UINT32_MAX

enum { BYTES_PER_SLOT = 64 };

/* Comes before each staged payload, so that the dead ones can be squeezed out. */
struct stub {
    uint32_t slot, length;
};

int batch_init(struct batch *batch, struct host *host, const struct layout *layout)
{
    *batch = (struct batch){.host = host, .page_size = layout->page_size, .vacant = NO_SLOT};
    batch->slot_room = layout->frame_max / BYTES_PER_SLOT;
    batch->staging_room =
        layout->frame_max + layout->frame_max / 8 + batch->slot_room * (uint32_t)sizeof(struct stub);
    batch->slots = host_allocate(host, batch->slot_room * sizeof *batch->slots);
    batch->staging = host_allocate(host, batch->staging_room);
    if (batch->slots && batch->staging)
        return 0;
    batch_destroy(batch);
    return -ENOMEM;
}

void batch_destroy(struct batch *batch)
{
    if (batch->host) {
        host_release(batch->host, batch->slots);
        host_release(batch->host, batch->staging);
    }
    *batch = (struct batch){0};
}

void batch_clear(struct batch *batch)
{
    batch->demand = (struct demand){0};
    batch->slots_used = batch->serial = batch->staged = 0;
    batch->vacant = NO_SLOT;
}

static bool has_payload(const struct entry *entry)
{
    return entry->pointer.block == BLOCK_HERE;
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
    return FRAME_PREFIX_SIZE + FRAME_FIELDS_MAX + batch->demand.table + batch->demand.small +
           batch->demand.aligned;
}

/* The padding needs no room of its own: a frame's room ends on a page, and so it only takes what is left. */
bool batch_fits(const struct batch *batch, const struct demand *more, uint32_t room)
{
    return batch->demand.entries + more->entries <= batch->slot_room &&
           batch_size(batch) + more->table + more->small + more->aligned <= room;
}

static void squeeze(struct batch *batch)
{
    uint32_t kept = 0;
    for (uint32_t at = 0; at < batch->staged;) {
        struct stub stub;
        memcpy(&stub, batch->staging + at, sizeof stub);
        const uint32_t size = (uint32_t)sizeof stub + stub.length;
        if (stub.slot != NO_SLOT) {
            memmove(batch->staging + kept, batch->staging + at, size);
            batch->slots[stub.slot].staged_at = kept + (uint32_t)sizeof stub;
            kept += size;
        }
        at += size;
    }
    batch->staged = kept;
}

static uint32_t stage(struct batch *batch, uint32_t slot, const void *payload, uint32_t length)
{
    const struct stub stub = {slot, length};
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
    uint32_t slot = batch->vacant;
    if (slot == NO_SLOT)
        slot = batch->slots_used++;
    else
        batch->vacant = batch->slots[slot].next_vacant;
    batch->slots[slot] = (struct slot){.entry = *entry, .serial = ++batch->serial};
    if (has_payload(entry))
        batch->slots[slot].staged_at = stage(batch, slot, payload, entry->pointer.length);
    demand_add(&batch->demand, entry, batch->page_size);
    return slot;
}

void batch_remove(struct batch *batch, uint32_t slot)
{
    struct slot *removed = &batch->slots[slot];
    struct demand share = {0};
    demand_add(&share, &removed->entry, batch->page_size);
    batch->demand.entries--;
    batch->demand.table -= share.table;
    batch->demand.small -= share.small;
    batch->demand.aligned -= share.aligned;
    if (has_payload(&removed->entry)) {
        const struct stub dead = {NO_SLOT, removed->entry.pointer.length};
        memcpy(batch->staging + removed->staged_at - sizeof dead, &dead, sizeof dead);
    }
    *removed = (struct slot){.next_vacant = batch->vacant};
    batch->vacant = slot;
}

const uint8_t *batch_payload(const struct batch *batch, uint32_t slot)
{
    return batch->staging + batch->slots[slot].staged_at;
}

static int by_key_then_newest(const void *left, const void *right)
{
    const struct slot *a = left, *b = right;
    const int order = key_compare(&a->entry.key, &b->entry.key);
    return order != 0 ? order : (a->serial < b->serial) - (a->serial > b->serial);
}

/* Leaves the newest entry for each key, in order. */
static void sort_slots(struct batch *batch)
{
    qsort(batch->slots, batch->slots_used, sizeof *batch->slots, by_key_then_newest);
    batch->demand = (struct demand){0};
    uint32_t kept = 0;
    for (uint32_t i = 0; i < batch->slots_used; i++) {
        const struct slot slot = batch->slots[i];
        if (slot.serial == 0 ||
            (kept > 0 && key_compare(&slot.entry.key, &batch->slots[kept - 1].entry.key) == 0))
            continue;
        batch->slots[kept++] = slot;
        demand_add(&batch->demand, &slot.entry, batch->page_size);
    }
    batch->slots_used = kept;
}

/* Returns whether it fits, with the payloads. */
static bool put_head(const struct batch *batch, struct held_frame *held)
{
    struct frame *frame = &held->frame;
    const uint32_t skipped = frame->start - held->origin + FRAME_PREFIX_SIZE;
    struct writer writer = writer_of(held->bytes + skipped, held->length - skipped);
    frame->small_bytes = batch->demand.small;
    frame_put_fields(&writer, frame);
    const uint8_t *table = writer.at;
    struct entry_coder coder = {0};
    for (uint32_t i = 0; i < batch->slots_used; i++)
        put_entry(&writer, &coder, &batch->slots[i].entry);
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
    for (uint32_t slot = 0; frame_next_entry(&cursor, &entry); slot++) {
        if (!cursor.holds_payload)
            continue;
        memcpy(held->bytes + (entry.pointer.offset - held->origin), batch_payload(batch, slot),
               entry.pointer.length);
        batch->slots[slot].sealed_at = entry.pointer.offset;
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
    sort_slots(batch);
    if (!ensure(batch->host, put_head(batch, held))) {
        host_release(batch->host, held);
        return -ENOTRECOVERABLE;
    }
    put_payloads(batch, held);
    *sealed = held;
    return 0;
}
