/* Putting right what a census has found.
 *
 * Every step is an ordinary transaction, and their order is that of the faults, so a repair may be cut at any
 * point and started again. One repair may leave a link count or the like for the next census to find. */
#ifndef FS_CHECK_REPAIR_H
#define FS_CHECK_REPAIR_H

#include "fs/check/census.h"

/* The volume is one that rescue_mount has given. This leaves it writable, and to be unmounted. */
int repair_volume(const struct census *census);

#endif
