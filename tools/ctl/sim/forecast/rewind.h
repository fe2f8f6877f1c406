/* Taking a tree from the end of the cycle back to its start, so that the cycle can be played again.
 *
 * Only names, types and sizes go back, since wear depends on no more. A log that has grown is cut short, as
 * if it had been rotated, and a file that has been replaced takes over the inode number of the old one. */
#ifndef FORECAST_REWIND_H
#define FORECAST_REWIND_H

#include "tools/ctl/sim/forecast/listing.h"
#include "tools/ctl/sim/forecast/sample.h"
#include "tools/ctl/trial/replay.h"

struct rewind {
    struct listing surplus; /* What the cycle adds. */
    struct listing changed; /* What it deletes, replaces or resizes, under the recording's inode numbers. */
    bool deletes_data;
    char *stuffing; /* For what must grow again: the command's own data, which compresses alike. */
};

/* `start` is the tree before the cycle, and the replay has just played the cycle for the first time. */
struct rewind rewind_plan(const struct sample *sample, const struct listing *start,
                          const struct replay *replay);

/* Returns 0 or a negative errno value. */
int rewind_tree(const struct rewind *rewind, struct replay *replay);

/* Clears the flags of chattr from all files, since they would stop a rewind. Returns 0 or a negative errno
 * value. */
int rewind_lift_flags(struct tephra *fs);

void rewind_free(struct rewind *rewind);

#endif
