#include "hal/bus/mmio.h"

/* Pausing for a fraction of the time already waited keeps both the polls and the overshoot small. */
#define PAUSE_DIVISOR 16
#define SHORTEST_PAUSE MICROSECOND
#define LONGEST_PAUSE (20 * MILLISECOND)

struct mmio_wait mmio_wait_start(const struct mmio *bus, uint64_t nanoseconds)
{
    return (struct mmio_wait){
        .clock = &bus->clock, .started = clock_now(&bus->clock), .timeout = nanoseconds};
}

bool mmio_wait_more(struct mmio_wait *wait)
{
    if (wait->expired)
        return false;
    const uint64_t waited = clock_now(wait->clock) - wait->started;
    const uint64_t pause = SHORTEST_PAUSE + waited / PAUSE_DIVISOR;
    wait->expired = waited >= wait->timeout;
    clock_sleep(wait->clock, pause < LONGEST_PAUSE ? pause : LONGEST_PAUSE);
    return true;
}
