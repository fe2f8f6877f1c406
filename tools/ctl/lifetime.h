/* How long a chip lasts: until its most worn block has had its rated erases. `tephractl forecast` and
 * `tephractl info` measure wear in their own ways, and both end here. */
#ifndef CTL_LIFETIME_H
#define CTL_LIFETIME_H

#include "fs/tephra.h"

#define SECONDS_PER_YEAR (365.25 * 24 * 60 * 60)

/* A volume's blocks as they are now. */
struct wear_map {
    struct tephra_block_info *blocks;
    uint32_t count, block_size;
    uint32_t endurance;
    double unwritten; /* Bytes of data at rest that are to count as if the blocks held them too. */
};

/* The erases, added up over blocks, that led to a wear_map in some `span` of runs, seconds or mounts. */
struct wear {
    double span;
    double ring, data;
};

struct lifetime {
    double span; /* In the wear's own unit. INFINITY without wear. */
    bool ends_in_ring;
};

struct lifetime lifetime_left(const struct wear_map *map, struct wear wear);

/* The same, if no block had been erased yet. */
struct lifetime lifetime_of_new_chip(const struct wear_map *map, struct wear wear);

/* Parses the value of --endurance. Returns 0, or EXIT_USAGE after complaining. */
int lifetime_parse_endurance(const char *text, uint32_t *endurance);

#endif
