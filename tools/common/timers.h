/* When the daemon works of its own accord. A forecast of wear keeps to the same times. */
#ifndef COMMON_TIMERS_H
#define COMMON_TIMERS_H

#include "hal/clock.h"

#define QUIET_TIME (500 * MILLISECOND) /* Without a request, before background work begins. */
#define DEFAULT_COMMIT_INTERVAL SECOND

enum { LONGEST_COMMIT_SECONDS = 24 * 60 * 60 };

#endif
