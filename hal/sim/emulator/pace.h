/* Ties modelled time to a wall clock, both ways: it waits when it runs ahead, and skips when it falls behind.
 *
 * It may run a little ahead, so that many small steps share one sleep. What a sleep overshoots is made up by
 * the steps after it, so that the errors do not add up. */
#ifndef HAL_SIM_EMULATOR_PACE_H
#define HAL_SIM_EMULATOR_PACE_H

#include "hal/clock.h"

#define PACE_LEAD (500 * MICROSECOND) /* How far ahead it may be, on the wall clock. */

/* All zeros is no tie. */
struct pace {
    uint32_t slowdown; /* Nanoseconds of the wall to a modelled one. */
    struct clock wall;
    uint64_t wall_start, modelled_start;
    uint64_t overslept; /* How far behind it may be, on the wall clock. */
};

struct pace pace_start(uint32_t slowdown, struct clock wall, uint64_t now);

/* Sleeps if `now` is too far ahead. Returns the modelled time, which is later if `now` was behind. */
uint64_t pace_keep(struct pace *pace, uint64_t now);

#endif
