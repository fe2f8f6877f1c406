/* The chips of the boards that have a driver, and the starting points of custom chips. */
#ifndef HAL_CHIPS_PRESETS_H
#define HAL_CHIPS_PRESETS_H

#include "hal/chips/spec.h"

/* Finds a preset, or "nor", "nand" or "mlc", which have a block_count of 0. Returns NULL if there is none. */
const struct chip_spec *preset_find(const char *name, size_t length);

/* The names of the presets in turn, then NULL. */
const char *chip_preset_name(size_t index);

#endif
