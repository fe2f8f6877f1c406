/* The time by which a driver waits and gives up: the system's on a board, modelled time on a model. */
#ifndef HAL_CLOCK_H
#define HAL_CLOCK_H

#include <stdint.h>

#define MICROSECOND UINT64_C(1000)
#define MILLISECOND UINT64_C(1000000)
#define SECOND UINT64_C(1000000000)

/* Times are nanoseconds from any start. Modelled time passes only in sleep and in a model's bus transfers,
 * so a polling loop must sleep. Copy this struct freely. */
struct clock {
    void *context;
    uint64_t (*now)(void *context);
    void (*sleep)(void *context, uint64_t nanoseconds);
};

/* The monotonic clock. It spins through sleeps too short for the scheduler. */
struct clock clock_system(void);

static inline uint64_t clock_now(const struct clock *clock)
{
    return clock->now(clock->context);
}

static inline void clock_sleep(const struct clock *clock, uint64_t nanoseconds)
{
    clock->sleep(clock->context, nanoseconds);
}

#endif
