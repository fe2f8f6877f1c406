#include "hal/clock.h"

#include <errno.h>
#include <stddef.h>
#include <time.h>

/* The kernel's default timer slack: a shorter sleep would last this long anyway. */
#define SHORTEST_SLEEP (50 * MICROSECOND)

static uint64_t system_now(void *context)
{
    (void)context;
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * SECOND + (uint64_t)now.tv_nsec;
}

static void system_sleep(void *context, uint64_t nanoseconds)
{
    if (nanoseconds < SHORTEST_SLEEP) {
        uint64_t end = system_now(context) + nanoseconds;
        while (system_now(context) < end)
            continue;
        return;
    }
    struct timespec left = {.tv_sec = (time_t)(nanoseconds / SECOND),
                            .tv_nsec = (long)(nanoseconds % SECOND)};
    while (nanosleep(&left, &left) != 0 && errno == EINTR)
        continue;
}

struct clock clock_system(void)
{
    return (struct clock){.now = system_now, .sleep = system_sleep};
}
