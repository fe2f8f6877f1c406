/* Measuring the wear that a player causes. */
#ifndef FORECAST_GAUGE_H
#define FORECAST_GAUGE_H

#include "tools/ctl/lifetime.h"
#include "tools/ctl/sim/forecast/player.h"

struct reading {
    double runs;            /* That the chip has been through. */
    struct wear wear;       /* In runs: that of the later part, when the cleaner was at work. */
    double programmed;      /* Bytes of flash a run. */
    bool has_enough_erases; /* For `wear` to tell more than `programmed` does. */
    bool is_steady;
    bool is_worn_out; /* After just so many runs. */
};

enum gauge_goal {
    GAUGE_TO_THE_END, /* Until a block wears out, or the wear is steady and time is too short for that. */
    GAUGE_ROUGHLY,    /* A few times round the chip, however worn it gets. */
};

/* Plays for at most about so many nanoseconds, and keeps `map` up to date. Returns false after complaining.
 */
bool gauge_wear(struct player *player, struct wear_map *map, enum gauge_goal goal, uint64_t nanoseconds,
                struct reading *reading);

/* Fills in all but the endurance. The caller frees map->blocks. */
void gauge_map(const struct tephra *fs, struct wear_map *map);

#endif
