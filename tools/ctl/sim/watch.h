/* Reaching an emulated chip that may be in use, to read its counters or arm its faults. */
#ifndef CTL_SIM_WATCH_H
#define CTL_SIM_WATCH_H

#include "hal/sim/emulator/chip.h"

/* Opens the chip of a FILE or under a MOUNTPOINT, without its lock, even if the mount hides the file. Close
 * it with chip_close. Returns 0, or complains and returns a negative errno value. */
int watch_chip(const char *name, struct chip **chip);

#endif
