#include "hal/sim/emulator/pace.h"

#include <sys/param.h>

/* Beyond this the process was stopped, and did not oversleep. */
#define LONGEST_OVERSLEEP (20 * MILLISECOND)

struct pace pace_start(uint32_t slowdown, struct clock wall, uint64_t now)
{
    return (struct pace){
        .slowdown = slowdown, .wall = wall, .wall_start = clock_now(&wall), .modelled_start = now};
}

uint64_t pace_keep(struct pace *pace, uint64_t now)
{
    const uint64_t due = pace->wall_start + (now - pace->modelled_start) * pace->slowdown;
    uint64_t wall = clock_now(&pace->wall);
    if (due > wall + PACE_LEAD) {
        /* Half of the lead is kept, to hide the host's work before the next step. */
        clock_sleep(&pace->wall, due - wall - PACE_LEAD / 2);
        wall = clock_now(&pace->wall);
        pace->overslept = LONGEST_OVERSLEEP;
    }
    const uint64_t lag = wall > due ? wall - due : 0;
    pace->overslept = MIN(pace->overslept, lag);
    return now + (lag - pace->overslept) / pace->slowdown;
}
