#include "src/upkeep.h"

#include <errno.h>

#include "hal/clock.h"
#include "hal/device.h"
#include "tools/common/timers.h"

#define LONGEST_PAUSE SECOND

#define FIRST_RETRY (250 * MILLISECOND)
#define SLOWEST_COMMIT_RETRY (4 * SECOND)
#define SLOWEST_STEP_RETRY (64 * SECOND)
#define SLOWEST_FINAL_RETRY SECOND

static uint64_t earlier(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

struct upkeep upkeep_begin(const struct volume *volume, struct log *log, uint64_t commit_interval,
                           uint64_t now)
{
    return (struct upkeep){.volume = volume,
                           .log = log,
                           .commit_interval = commit_interval,
                           .commit_due = UPKEEP_NEVER,
                           .step_due = now + QUIET_TIME,
                           .step_deadline = UPKEEP_NEVER};
}

void upkeep_set_interval(struct upkeep *upkeep, uint64_t commit_interval)
{
    if (commit_interval != upkeep->commit_interval)
        upkeep->commit_due = UPKEEP_NEVER;
    upkeep->commit_interval = commit_interval;
}

/* Writes pay for background work as they go. Reads do not, yet they wear on their neighbours, so a mount that
 * is never done reading still takes a step now and then. */
void upkeep_note_request(struct upkeep *upkeep, uint64_t now)
{
    if (upkeep->step_deadline == UPKEEP_NEVER || tephra_is_dirty(upkeep->volume->fs))
        upkeep->step_deadline = now + LONGEST_PAUSE;
    upkeep->step_due = earlier(now + QUIET_TIME, upkeep->step_deadline);
}

/* Returns how long to wait before the next try. */
static uint64_t note_failure(const struct upkeep *upkeep, struct retry *retry, const char *activity,
                             int result, uint64_t longest_pause)
{
    if (result != retry->failure)
        log_message(upkeep->log, TEPHRA_ERROR, "%s failed: %s", activity,
                    device_strerror(upkeep->volume->flash, result));
    retry->failure = result;
    retry->pause = retry->pause ? earlier(2 * retry->pause, longest_pause) : FIRST_RETRY;
    return retry->pause;
}

static void take_step(struct upkeep *upkeep, uint64_t now)
{
    const int result = tephra_step(upkeep->volume->fs);
    upkeep->step_deadline = UPKEEP_NEVER;
    if (result < 0 && result != -EROFS) {
        upkeep->step_due =
            now + note_failure(upkeep, &upkeep->step_retry, "background work", result, SLOWEST_STEP_RETRY);
        return;
    }
    upkeep->step_retry = (struct retry){0};
    if (result <= 0)
        upkeep->step_due = UPKEEP_NEVER;
}

static void stop_commit_timer(struct upkeep *upkeep)
{
    if (upkeep->commit_retry.failure)
        log_message(upkeep->log, TEPHRA_NOTICE, "syncing works again, and all changes are on flash");
    upkeep->commit_retry = (struct retry){0};
    upkeep->commit_due = UPKEEP_NEVER;
}

/* The timer runs from the oldest change that is not yet synced. */
static void run_commit_timer(struct upkeep *upkeep, uint64_t now)
{
    if (!tephra_is_dirty(upkeep->volume->fs)) {
        stop_commit_timer(upkeep);
    } else if (upkeep->commit_due == UPKEEP_NEVER) {
        upkeep->commit_due = now + upkeep->commit_interval;
    } else if (now >= upkeep->commit_due) {
        const int result = tephra_sync(upkeep->volume->fs);
        if (result < 0)
            upkeep->commit_due = now + note_failure(upkeep, &upkeep->commit_retry, "a timed sync", result,
                                                    SLOWEST_COMMIT_RETRY);
        else
            stop_commit_timer(upkeep);
    }
}

uint64_t upkeep_run(struct upkeep *upkeep, uint64_t now)
{
    if (now >= upkeep->step_due)
        take_step(upkeep, now);
    if (upkeep->commit_interval)
        run_commit_timer(upkeep, now);
    return earlier(upkeep->step_due, upkeep->commit_due);
}

void upkeep_finish(const struct volume *volume)
{
    const struct clock clock = clock_system();
    for (uint64_t pause = FIRST_RETRY; tephra_sync(volume->fs) < 0 && pause <= SLOWEST_FINAL_RETRY;
         pause *= 2)
        clock_sleep(&clock, pause);
}
