#include "src/upkeep.h"

#include <errno.h>

#include "hal/clock.h"
#include "hal/error.h"

#define QUIET_TIME (500 * MILLISECOND)
#define LONGEST_PAUSE SECOND

static uint64_t earlier(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

struct upkeep upkeep_begin(struct tephra *fs, const struct daemon *daemon, uint64_t commit_interval,
                           uint64_t now)
{
    return (struct upkeep){.fs = fs,
                           .daemon = daemon,
                           .commit_interval = commit_interval,
                           .commit_due = UPKEEP_NEVER,
                           .step_due = now + QUIET_TIME,
                           .step_deadline = UPKEEP_NEVER};
}

/* Writes pay for background work as they go. Reads do not, yet they wear on their neighbours, so a mount that
 * is never done reading still takes a step now and then. */
void upkeep_note_request(struct upkeep *upkeep, uint64_t now)
{
    if (upkeep->step_deadline == UPKEEP_NEVER || tephra_is_dirty(upkeep->fs))
        upkeep->step_deadline = now + LONGEST_PAUSE;
    upkeep->step_due = earlier(now + QUIET_TIME, upkeep->step_deadline);
}

static void log_failure(struct upkeep *upkeep, const char *activity, int result)
{
    if (result >= 0 || result == upkeep->last_failure)
        return;
    upkeep->last_failure = result;
    daemon_log(upkeep->daemon, TEPHRA_ERROR, "%s failed: %s", activity, flash_strerror(result));
}

static void take_step(struct upkeep *upkeep)
{
    const int result = tephra_step(upkeep->fs);
    upkeep->step_deadline = UPKEEP_NEVER;
    if (result != -EROFS)
        log_failure(upkeep, "background work", result);
    if (result <= 0)
        upkeep->step_due = UPKEEP_NEVER;
}

/* The timer runs from the oldest change that is not yet synced. */
static void run_commit_timer(struct upkeep *upkeep, uint64_t now)
{
    if (!tephra_is_dirty(upkeep->fs)) {
        upkeep->commit_due = UPKEEP_NEVER;
    } else if (upkeep->commit_due == UPKEEP_NEVER) {
        upkeep->commit_due = now + upkeep->commit_interval;
    } else if (now >= upkeep->commit_due) {
        log_failure(upkeep, "a timed sync", tephra_sync(upkeep->fs));
        upkeep->commit_due = UPKEEP_NEVER;
    }
}

uint64_t upkeep_run(struct upkeep *upkeep, uint64_t now)
{
    if (now >= upkeep->step_due)
        take_step(upkeep);
    if (upkeep->commit_interval)
        run_commit_timer(upkeep, now);
    return earlier(upkeep->step_due, upkeep->commit_due);
}
