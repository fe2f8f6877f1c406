/* Time for waits and time-outs. */
#ifndef COMMON_CLOCK_H
#define COMMON_CLOCK_H

#include <stdint.h>

/* Milliseconds since some moment in the past. It never steps back. */
int64_t monotonic_ms(void);

#endif
