#include "tools/ctl/trial/number_map.h"

#include <search.h>
#include <stdlib.h>

#include "tools/common/memory.h"

struct pair {
    uint64_t key, value;
};

static int compare_keys(const void *left, const void *right)
{
    const struct pair *a = left, *b = right;
    return (a->key > b->key) - (a->key < b->key);
}

void number_map_put(struct number_map *map, uint64_t key, uint64_t value)
{
    struct pair *pair = must_have(malloc(sizeof *pair));
    pair->key = key;
    struct pair *const *kept = must_have(tsearch(pair, &map->root, compare_keys));
    (*kept)->value = value;
    if (*kept != pair)
        free(pair);
}

uint64_t number_map_get(const struct number_map *map, uint64_t key, uint64_t otherwise)
{
    struct pair *const *found = tfind(&(struct pair){.key = key}, &map->root, compare_keys);
    return found ? (*found)->value : otherwise;
}

void number_map_free(struct number_map *map)
{
    tdestroy(map->root, free);
    map->root = NULL;
}
