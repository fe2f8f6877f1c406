/* `-o remount`, which starts no daemon: it changes the kernel's mount, and tells the daemon that serves it.
 */
#ifndef SRC_REMOUNT_H
#define SRC_REMOUNT_H

#include "src/options.h"

/* Returns an exit code, after complaining of any failure. */
int remount_run(const struct options *options);

#endif
