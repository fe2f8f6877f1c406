#include "fs/store/page_slots.h"

enum { WAYS = 4 };

int page_slots_init(struct page_slots *slots, const struct host *host, uint32_t count)
{
    *slots = (struct page_slots){.slots = host_allocate_zeroed(host, count, sizeof *slots->slots)};
    if (!slots->slots)
        return -ENOMEM;
    slots->count = count - count % WAYS;
    return 0;
}

void page_slots_destroy(struct page_slots *slots, const struct host *host)
{
    host_release(host, slots->slots);
}

void page_slots_clear(struct page_slots *slots)
{
    memset(slots->slots, 0, slots->count * sizeof *slots->slots);
}

/* The page's slot, or else the one that it would take. */
static struct page_slot *slot_for(const struct page_slots *slots, uint64_t page)
{
    /* Neighbours never compete, and the first pages of blocks, which hold the small records, seldom. */
    const uint64_t sets = slots->count / WAYS;
    struct page_slot *const first = slots->slots + (page + page / sets) % sets * WAYS, *oldest = first;
    for (struct page_slot *slot = first; slot < first + WAYS; slot++) {
        if (slot->used > 0 && slot->page == page)
            return slot;
        if (slot->used < oldest->used)
            oldest = slot;
    }
    return oldest;
}

bool page_slots_take(struct page_slots *slots, uint64_t page, uint32_t *slot)
{
    struct page_slot *taken = slot_for(slots, page);
    const bool had = taken->used > 0 && taken->page == page;
    *taken = (struct page_slot){page, ++slots->clock};
    *slot = (uint32_t)(taken - slots->slots);
    return had;
}

void page_slots_drop(struct page_slots *slots, uint64_t page)
{
    struct page_slot *slot = slot_for(slots, page);
    if (slot->page == page)
        slot->used = 0;
}
