/* Going into the background.
 *
 * The process forks before it opens anything, since a device's lock and DMA mappings need not survive a fork.
 * The parent waits, so that the command returns only once the mount works, or fails as the child did. */
#ifndef SRC_DAEMON_H
#define SRC_DAEMON_H

#include "src/log.h"

struct daemon {
    struct log log;
    int parent; /* A pipe to the waiting parent, or -1. */
    int null;   /* /dev/null, from daemon_prepare until daemon_ready. */
};

/* Returns true in the child. In the parent, returns false once the child is ready or has ended, and gives
 * the exit code. */
bool daemon_fork(struct daemon *daemon, int *status);

/* Without a parent these two do nothing. The first comes before the mount, and does all that needs a path: it
 * leaves the working directory, and opens the logs. The second leaves the terminal, and lets the parent
 * return. */
void daemon_prepare(struct daemon *daemon, bool logs_to_kernel);
void daemon_ready(struct daemon *daemon);

#endif
