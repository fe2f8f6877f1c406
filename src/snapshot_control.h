/* tephractl's requests that change snapshots and updates, and what the kernel must forget after them. */
#ifndef SRC_SNAPSHOT_CONTROL_H
#define SRC_SNAPSHOT_CONTROL_H

#include "src/mount.h"

enum { SNAPSHOT_CONTROL_HANDED_ON = 1 }; /* An errand will reply. */

/* Returns that, 0, or a negative errno value. */
int snapshot_control_serve(fuse_req_t request, unsigned command, union control_data *data);

#endif
