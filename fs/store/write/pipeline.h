/* The frames that are on their way, on a device with many lanes.
 *
 * A streak is the bulk data since the last sync. Its first frame takes the log, as small and synced writes
 * always do, and the rest is spilled to the wide heads. Meanwhile the log's frames wait in RAM, and go out
 * one at a time, each once the data that it points to is durable. So the log on flash is always a prefix.
 *
 * Every call accepts a pipeline without wide heads, and then does nothing. Errors are those of log.h. */
#ifndef FS_STORE_WRITE_PIPELINE_H
#define FS_STORE_WRITE_PIPELINE_H

#include "fs/store/write/wide.h"

struct pipeline {
    struct log *log;
    struct wide *wide;             /* Use pipeline_wide. */
    struct queued_program program; /* Of the log's first waiting frame. */
    uint64_t streak;
};

static inline struct wide *pipeline_wide(const struct pipeline *pipeline)
{
    return WITH_QUEUE ? pipeline->wide : NULL;
}

/* Whether bulk data is going to the wide heads, or would if they had blocks. */
static inline bool pipeline_is_streaming(const struct pipeline *pipeline)
{
    return pipeline_wide(pipeline) && pipeline->streak > 0;
}

/* Acts on what has finished, and starts what can start. It does not wait. */
int pipeline_tend(struct pipeline *pipeline);

/* Spills the bulk data of the open frame, if there is enough. It may wait for a head. */
int pipeline_spill(struct pipeline *pipeline);

/* Whether the open frame, which is full, should be left waiting. If so, this has made room for it. */
int pipeline_admit(struct pipeline *pipeline);

/* Makes all the wide heads' frames durable, and programs all the log's. */
int pipeline_drain(struct pipeline *pipeline);

/* Has the wide heads leave their blocks. */
int pipeline_narrow(struct pipeline *pipeline);

/* For an opening: waits for all that is running, and leaves in the tail whatever did not reach the flash. */
void pipeline_reset(struct pipeline *pipeline);

#endif
