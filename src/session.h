/* A mount from start to end: opens the volume, attaches it to the kernel, serves it, and writes it out. */
#ifndef SRC_SESSION_H
#define SRC_SESSION_H

#include "src/daemon.h"
#include "src/options.h"

/* Returns an exit code. Every failure has been logged. */
int session_run(const struct options *options, struct daemon *daemon);

#endif
