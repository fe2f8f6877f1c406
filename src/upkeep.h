/* What the daemon does between requests: the commit timer, and the library's background work.
 *
 * The timer bounds what a power cut loses of changes that nobody has synced. Background work
 * waits until the mount has been quiet a while, and goes one short step at a time, so a request is never
 * behind more than one step. Times are nanoseconds on any one clock. */
#ifndef SRC_UPKEEP_H
#define SRC_UPKEEP_H

#include "src/log.h"
#include "tools/common/volume.h"

#define UPKEEP_NEVER UINT64_MAX

/* Work that failed is tried again, after a pause that doubles while it keeps failing. */
struct retry {
    int failure;    /* The latest, or 0. It is logged once, however often it recurs. */
    uint64_t pause; /* The one before this try. */
};

struct upkeep {
    const struct volume *volume;
    struct log *log;
    uint64_t commit_interval; /* 0 for no timer. */
    uint64_t commit_due, step_due;
    uint64_t step_deadline; /* Reads put a step off no further than this. */
    struct retry commit_retry, step_retry;
};

struct upkeep upkeep_begin(const struct volume *volume, struct log *log, uint64_t commit_interval,
                           uint64_t now);

/* For a remount. The timer starts again if the interval is another. */
void upkeep_set_interval(struct upkeep *upkeep, uint64_t commit_interval);

/* Puts background work off: a request has just been served. */
void upkeep_note_request(struct upkeep *upkeep, uint64_t now);

/* Does what is due, and returns when it next has something to do, or UPKEEP_NEVER. */
uint64_t upkeep_run(struct upkeep *upkeep, uint64_t now);

/* Syncs before an unmount. There will be no later chance, so a failure is tried again for a moment. */
void upkeep_finish(const struct volume *volume);

#endif
