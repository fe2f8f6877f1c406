/* The daemon's loop: it serves the kernel's requests in turn, and between them runs the upkeep and works the
 * device's queue. */
#ifndef SRC_LOOP_H
#define SRC_LOOP_H

#include "src/mount.h"

/* Blocks SIGINT, SIGTERM and SIGHUP, and returns a descriptor that is readable once one has come, or a
 * negative errno value. Call it before mounting, so that no signal leaves a mount without its daemon. */
int loop_catch_signals(void);

/* Returns 0 once the volume is unmounted or a signal has ended it, or a negative errno value. Under -o system
 * only SIGINT does that. */
int loop_run(struct mount *mount, int signals);

#endif
