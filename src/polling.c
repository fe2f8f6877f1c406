#include "src/polling.h"

#include <sys/param.h>

#include "hal/device.h"

#define SHORTEST_SLICE (100 * MICROSECOND)
#define LONGEST_SLICE MILLISECOND

/* Between two looks at erases. After such a silence, a device outside real time finishes all at once. */
#define PAUSE (20 * MILLISECOND)

/* A look that lasts so long has found work for the CPU, such as reading back a part of an erased block. The
 * next follows at once. A budget for every look would hold up requests for as long as any erase runs. */
#define LONG_LOOK (250 * MICROSECOND)

/* A request waits for at most this part of the silence before it. */
enum { SILENCE_PER_SLICE = 8 };

struct polling polling_begin(const struct channel *channel)
{
    return (struct polling){.channel = channel,
                            .clock = clock_system(),
                            .is_real_time = device_runs_in_real_time(channel->mount->volume.flash)};
}

static int look(struct polling *polling, uint64_t nanoseconds)
{
    const int activity = tephra_poll(polling->channel->mount->volume.fs, nanoseconds);
    polling->is_moving = polling->is_real_time && activity == TEPHRA_MOVING;
    return activity;
}

void polling_note_request(struct polling *polling, uint64_t now)
{
    polling->last_request = now;
    if (polling->is_real_time)
        (void)look(polling, 0);
}

bool polling_work(struct polling *polling, uint64_t end)
{
    while (polling->is_moving && polling->channel->pending.count == 0) {
        const uint64_t now = clock_now(&polling->clock), silence = now - polling->last_request;
        if (now >= end)
            return false;
        if (channel_await(polling->channel, silence < SHORTEST_SLICE ? SHORTEST_SLICE - silence : 0))
            break;
        (void)look(polling, MIN(MAX(silence / SILENCE_PER_SLICE, SHORTEST_SLICE), LONGEST_SLICE));
    }
    return true;
}

uint64_t polling_before_sleep(struct polling *polling)
{
    const uint64_t started = clock_now(&polling->clock);
    const bool may_skip_time = !polling->is_real_time && started - polling->last_request >= PAUSE;
    const int activity = look(polling, may_skip_time ? SECOND : 0);
    if (activity != TEPHRA_ERASING && activity != TEPHRA_MOVING)
        return TEPHRA_FOREVER;
    const bool has_worked = clock_now(&polling->clock) - started >= LONG_LOOK;
    return polling->is_moving || may_skip_time || has_worked ? 0 : PAUSE;
}
