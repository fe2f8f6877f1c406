/* What the daemon does between requests: the commit timer, and the library's background work.
 *
 * sync(2) never reaches a FUSE daemon, so the timer is what bounds the loss from a power cut. Background work
 * waits until the mount has been quiet a while, and goes one short step at a time, so a request is never
 * behind more than one step. Times are nanoseconds on any one clock. */
#ifndef SRC_UPKEEP_H
#define SRC_UPKEEP_H

#include "src/daemon.h"

#define UPKEEP_NEVER UINT64_MAX

struct upkeep {
    struct tephra *fs;
    const struct daemon *daemon;
    uint64_t commit_interval; /* 0 for no timer. */
    uint64_t commit_due, step_due;
    uint64_t step_deadline; /* Reads put a step off no further than this. */
    int last_failure;       /* It is logged once, however often it recurs. */
};

struct upkeep upkeep_begin(struct tephra *fs, const struct daemon *daemon, uint64_t commit_interval,
                           uint64_t now);

/* Puts background work off: a request has just been served. */
void upkeep_note_request(struct upkeep *upkeep, uint64_t now);

/* Does what is due, and returns when it next has something to do, or UPKEEP_NEVER. */
uint64_t upkeep_run(struct upkeep *upkeep, uint64_t now);

#endif
