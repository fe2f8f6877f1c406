#include "hal/bus/mmio.h"

/* Pausing for a fraction of the time already waited keeps both the polls and the overshoot small. */
#define PAUSE_DIVISOR 16
#define SHORTEST_PAUSE MICROSECOND
#define LONGEST_PAUSE (20 * MILLISECOND)

void mmio_write_burst(struct mmio *bus, unsigned window, uint64_t offset, const uint32_t *words, size_t count)
{
    if (bus->ops->write_burst) {
        bus->ops->write_burst(bus, window, offset, words, count);
        return;
    }
    for (size_t i = 0; i < count; i++)
        mmio_write32(bus, window, offset + i * MMIO_32, words[i]);
}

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
