/* Keeps process 1 running after the daemon of its root has been killed.
 *
 * Busybox's init ends a shutdown with SIGKILL for all, and only then calls reboot(2). A page of its code that
 * it has not used before can no longer be read by then, and the machine would hang instead of rebooting. */
#ifndef SRC_INIT_PAGES_H
#define SRC_INIT_PAGES_H

#include "src/attachment.h"

/* Has a child read in all that process 1 has mapped from this mount. Returns 0 or a negative errno value. */
int init_pages_load(const struct attachment *attachment);

#endif
