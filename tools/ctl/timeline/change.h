/* The course of a command that changes a volume's snapshots or its update. */
#ifndef TIMELINE_CHANGE_H
#define TIMELINE_CHANGE_H

#include "tools/ctl/timeline/requests.h"

/* Makes the change on a DEVICE or MOUNTPOINT, and says what came of it. Returns an exit code. */
int change_run(const char *target_name, const struct key_source *key, const struct change *change);

#endif
