/* Mounting as fuseblk, which on some kernels is the only way to hear of sync(2).
 *
 * Such a mount needs a block device, though it never touches it. So it gets an empty loop device, which the
 * kernel frees at the unmount. */
#ifndef SRC_BLOCK_MOUNT_H
#define SRC_BLOCK_MOUNT_H

#include <stdbool.h>

/* Whether this kernel passes syncs to such a mount and to no other, and we may make one. */
bool block_mount_is_needed(void);

/* As mount(2), with an absolute `target`. `source` is any name, and is what the table of mounts shows.
 * Returns whether it worked. */
bool block_mount(const char *source, const char *target, unsigned long flags, const char *options);

#endif
