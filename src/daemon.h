/* Going into the background, and where messages go.
 *
 * The process forks before it opens anything, since a device's lock and DMA mappings need not survive a fork.
 * The parent waits, so that the command returns only once the mount works, or fails as the child did. */
#ifndef SRC_DAEMON_H
#define SRC_DAEMON_H

#include "fs/tephra.h"

struct daemon {
    const char *device;
    int parent;         /* A pipe to the waiting parent, or -1. */
    bool in_background; /* Messages go to syslog. */
};

/* Returns true in the child. In the parent, returns false once the child is ready or has failed, and gives
 * the exit code. */
bool daemon_fork(struct daemon *daemon, int *status);

/* Lets go of the terminal and the working directory, and lets the parent return. Without a parent it does
 * nothing. */
void daemon_ready(struct daemon *daemon);

/* Logs a message under the device's name. It may hold untrusted names. */
__attribute__((format(printf, 3, 4))) void daemon_log(const struct daemon *daemon, enum tephra_level level,
                                                      const char *format, ...);

/* The system's host, with messages that go to daemon_log. */
struct tephra_host daemon_host(struct daemon *daemon);

#endif
