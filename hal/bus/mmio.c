#include "hal/bus/mmio.h"

/* Pausing for an eighth of the time already waited keeps both the polls and the overshoot small. */
enum { PAUSE_DIVISOR = 8, LONGEST_PAUSE_US = 20000 };

struct mmio_wait mmio_wait_start(struct mmio *bus, uint64_t timeout_us)
{
    return (struct mmio_wait){.bus = bus, .started_us = bus->ops->now_us(bus), .timeout_us = timeout_us};
}

bool mmio_wait_more(struct mmio_wait *wait)
{
    if (wait->expired)
        return false;
    struct mmio *bus = wait->bus;
    const uint64_t waited_us = bus->ops->now_us(bus) - wait->started_us;
    const uint64_t pause_us = waited_us / PAUSE_DIVISOR + 1;
    wait->expired = waited_us >= wait->timeout_us;
    bus->ops->sleep_us(bus, pause_us < LONGEST_PAUSE_US ? pause_us : LONGEST_PAUSE_US);
    return true;
}
