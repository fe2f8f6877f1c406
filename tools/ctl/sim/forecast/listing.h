/* The tree of a volume at one moment. */
#ifndef FORECAST_LISTING_H
#define FORECAST_LISTING_H

#include "fs/tephra.h"

struct listed {
    char *path;
    struct tephra_stat stat;
};

/* In order of path, so a directory comes before what is in it. */
struct listing {
    struct listed *items;
    size_t count;
};

struct listing listing_of(struct tephra *fs);
void listing_add(struct listing *listing, const char *path, const struct tephra_stat *stat);

/* NULL if there is none. */
const struct listed *listing_find(const struct listing *listing, const char *path);
void listing_free(struct listing *listing);

#endif
