/* The chips of the boards that have a driver, and the starting points of custom chips. */
#ifndef HAL_SIM_EMULATOR_PRESETS_H
#define HAL_SIM_EMULATOR_PRESETS_H

#include "hal/sim/emulator/spec.h"

/* Finds a preset, or "nor", "nand" or "mlc", which have a block_count of 0. Returns NULL if there is none. */
const struct chip_spec *preset_find(const char *name, size_t length);

#endif
