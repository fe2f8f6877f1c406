/* The daemon's way into /proc, which still works when its root has no /proc, or is its own mount. */
#ifndef SRC_PROC_H
#define SRC_PROC_H

#include <stdbool.h>
#include <stdio.h>
#include <sys/types.h>

/* Call it before mounting. Returns a descriptor, or -1, with which the other calls find nothing. */
int proc_open(void);

/* Opens a file below it for reading, or returns NULL. */
FILE *proc_read(int proc, const char *path);

/* Whether a thread has that among its supplementary groups. */
bool proc_is_in_group(int proc, pid_t thread, gid_t group);

#endif
