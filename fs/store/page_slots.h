/* Which page is in which slot of a cache. A page may take any of four slots, the least recently used. */
#ifndef FS_STORE_PAGE_SLOTS_H
#define FS_STORE_PAGE_SLOTS_H

#include "fs/base/host.h"

struct page_slot {
    uint64_t page;
    uint64_t used; /* 0: vacant. */
};

struct page_slots {
    struct page_slot *slots;
    uint32_t count;
    uint64_t clock;
};

/* Rounds the count down to a multiple of four. With none, only clearing and destroying are allowed. */
int page_slots_init(struct page_slots *slots, const struct host *host, uint32_t count);
void page_slots_destroy(struct page_slots *slots, const struct host *host);
void page_slots_clear(struct page_slots *slots);

/* Gives the page a slot. Returns whether it had that one already. */
bool page_slots_take(struct page_slots *slots, uint64_t page, uint32_t *slot);

void page_slots_drop(struct page_slots *slots, uint64_t page);

#endif
