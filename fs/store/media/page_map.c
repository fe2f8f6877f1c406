#include "fs/store/media/page_map.h"

enum { WAYS = 4 };

int page_map_init(struct page_map *map, const struct host *host, uint32_t count)
{
    *map = (struct page_map){.lines = host_allocate_zeroed(host, count, sizeof *map->lines)};
    if (!map->lines)
        return -ENOMEM;
    map->count = count - count % WAYS;
    return 0;
}

void page_map_clear(struct page_map *map)
{
    memset(map->lines, 0, map->count * sizeof *map->lines);
}

/* The page's line, or else the one that it would take. */
static struct cache_line *line_for(const struct page_map *map, uint64_t page)
{
    /* Adjacent pages fall in different sets. The skew also spreads the much-read first pages of blocks. */
    const uint64_t sets = map->count / WAYS;
    struct cache_line *const first = map->lines + (page + page / sets) % sets * WAYS, *oldest = first;
    for (struct cache_line *line = first; line < first + WAYS; line++) {
        if (line->used > 0 && line->page == page)
            return line;
        if (line->used < oldest->used)
            oldest = line;
    }
    return oldest;
}

bool page_map_take(struct page_map *map, uint64_t page, uint32_t *line)
{
    struct cache_line *taken = line_for(map, page);
    const bool had = taken->used > 0 && taken->page == page;
    *taken = (struct cache_line){page, ++map->clock};
    *line = (uint32_t)(taken - map->lines);
    return had;
}

void page_map_drop(struct page_map *map, uint64_t page)
{
    struct cache_line *line = line_for(map, page);
    if (line->page == page)
        line->used = 0;
}
