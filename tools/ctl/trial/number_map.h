/* A map from numbers to numbers, which starts as {0}. */
#ifndef CTL_TRIAL_NUMBER_MAP_H
#define CTL_TRIAL_NUMBER_MAP_H

#include <stdint.h>

struct number_map {
    void *root;
};

void number_map_put(struct number_map *map, uint64_t key, uint64_t value);
uint64_t number_map_get(const struct number_map *map, uint64_t key, uint64_t otherwise);
void number_map_free(struct number_map *map);

#endif
