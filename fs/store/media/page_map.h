/* Which page is in which line of a cache. A page has four lines to choose from, and takes the least recently
 * used. */
#ifndef FS_STORE_MEDIA_PAGE_MAP_H
#define FS_STORE_MEDIA_PAGE_MAP_H

#include "fs/base/host.h"

struct cache_line {
    uint64_t page;
    uint64_t used; /* 0: vacant. */
};

struct page_map {
    struct cache_line *lines;
    uint32_t count;
    uint64_t clock;
};

/* Makes `count` lines, rounded down to a multiple of four; free `lines` with host_release. A map of no lines
 * may only be cleared. */
int page_map_init(struct page_map *map, const struct host *host, uint32_t count);
void page_map_clear(struct page_map *map);

/* Gives the page a line. Returns whether it had that one already. */
bool page_map_take(struct page_map *map, uint64_t page, uint32_t *line);

void page_map_drop(struct page_map *map, uint64_t page);

#endif
