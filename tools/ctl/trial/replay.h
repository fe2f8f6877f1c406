/* Making recorded calls again, on a chip that this process has mounted through the library. */
#ifndef CTL_TRIAL_REPLAY_H
#define CTL_TRIAL_REPLAY_H

#include "tools/common/call.h"
#include "tools/common/volume.h"
#include "tools/ctl/trial/number_map.h"

struct replay {
    struct volume volume;
    char *device;
    struct tephra_time time;
    struct number_map inodes; /* From the recording's numbers to those that the latest creates gave. */
};

/* It must stay where it is until it is closed. The chip's file is never synced, and its queue is not used.
 * Both return false after complaining. */
bool replay_open(struct replay *replay, const char *chip, enum tephra_compression compression);
bool replay_close(struct replay *replay);

/* Makes the call at its recorded time. Returns 0 or a negative errno value; a short write is -ENOSPC. */
int replay_call(struct replay *replay, const struct call *call);

/* The number that an inode of the recording has on this volume. */
tephra_ino replay_ino(const struct replay *replay, tephra_ino recorded);

#endif
