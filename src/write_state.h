/* Keeping the volume read-only or read-write in step with the kernel's mount.
 *
 * The kernel does not tell a daemon of a remount. Our mount helper does, but busybox, systemd and `mount -i`
 * go without it. So the daemon also watches the table of mounts. It sees a change there only afterwards, and
 * not at all from another namespace, so a request that changes something is proof enough that the mount is
 * read-write. */
#ifndef SRC_WRITE_STATE_H
#define SRC_WRITE_STATE_H

#include "src/mount.h"

/* For the helper. Returns 0 or a negative errno value, and then `error` says why. */
int write_state_set(struct mount *mount, bool read_only, struct tephra_error *error);

/* Call it before a change. If the volume has to stay read-only, the change itself fails with EROFS. */
void write_state_note_change(struct mount *mount);

/* Call it when the table of mounts has changed, or `needs_table` is set. */
void write_state_follow_table(struct mount *mount);

/* Call it after any work. It stops at damage under errors=remount-ro, and follows a library that has stopped.
 */
void write_state_check_errors(struct mount *mount);

#endif
