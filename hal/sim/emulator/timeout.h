/* Time-outs of an emulated chip. They strike whole calls of the flash interface, so the device layer asks
 * before each one. */
#ifndef HAL_SIM_EMULATOR_TIMEOUT_H
#define HAL_SIM_EMULATOR_TIMEOUT_H

#include "hal/sim/emulator/chip.h"

enum chip_timeout {
    CHIP_IN_TIME,
    CHIP_REQUEST_LOST, /* The call times out, and does nothing. */
    CHIP_ANSWER_LOST,  /* It times out, and takes effect. */
};

/* Counts one call against the armed time-outs, and says what becomes of it. */
enum chip_timeout chip_next_timeout(struct chip *chip);

#endif
