/* The part of control_serve that is about snapshots and updates. */
#ifndef COMMON_CONTROL_SNAPSHOTS_H
#define COMMON_CONTROL_SNAPSHOTS_H

#include "fs/tephra.h"

/* -ENOTTY: no such request. */
int control_serve_snapshots(struct tephra *fs, unsigned request, void *data);

#endif
