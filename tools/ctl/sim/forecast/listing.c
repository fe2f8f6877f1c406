#include "tools/ctl/sim/forecast/listing.h"

#include <stdlib.h>
#include <string.h>

#include "tools/common/memory.h"
#include "tools/ctl/field/walk.h"

void listing_add(struct listing *listing, const char *path, const struct tephra_stat *stat)
{
    listing->items = array_extend(listing->items, listing->count, sizeof *listing->items);
    listing->items[listing->count++] = (struct listed){must_have(strdup(path)), *stat};
}

static bool add_visited(struct walk *walk, const char *path, const struct tephra_stat *stat)
{
    listing_add(walk->context, path, stat);
    return true;
}

static int compare_to_path(const void *path, const void *item)
{
    return strcmp(path, ((const struct listed *)item)->path);
}

static int compare_items(const void *left, const void *right)
{
    return compare_to_path(((const struct listed *)left)->path, right);
}

struct listing listing_of(struct tephra *fs)
{
    struct listing listing = {0};
    walk_tree(&(struct walk){.fs = fs, .context = &listing, .visit = add_visited}, TEPHRA_ROOT);
    if (listing.items)
        qsort(listing.items, listing.count, sizeof *listing.items, compare_items);
    return listing;
}

const struct listed *listing_find(const struct listing *listing, const char *path)
{
    return listing->items
               ? bsearch(path, listing->items, listing->count, sizeof *listing->items, compare_to_path)
               : NULL;
}

void listing_free(struct listing *listing)
{
    for (size_t i = 0; i < listing->count; i++)
        free(listing->items[i].path);
    free(listing->items);
    *listing = (struct listing){0};
}
