/* `-o remount`, which starts no daemon: it changes the kernel's mount, and tells the daemon that serves it.
 */
#ifndef SRC_REMOUNT_H
#define SRC_REMOUNT_H

#include "src/options.h"

/* Returns an exit code, after complaining of any failure. */
int remount_run(const struct options *options);

/* When the kernel refuses a remount to read-only, busybox runs the helper as if for a new mount. This knows
 * such a call, says why it failed, and returns a failing exit status. For any other mount it returns 0. */
int remount_refuse_retry(const struct options *options);

#endif
