/* CHIP, as the programs take it. */
#ifndef HAL_CHIPS_PARSE_H
#define HAL_CHIPS_PARSE_H

#include "hal/chips/presets.h"

/* Parses a preset's name, a smaller preset such as "fmc-4g:blocks=64", or a custom chip such as
 * "nand:size=512M,block=256K,page=4K". -EINVAL. */
int chip_spec_parse(const char *text, struct chip_spec *spec, struct tephra_error *error);

/* Whether its blocks and pages are those that its name stands for, as a register model takes them to be. */
bool chip_spec_matches_name(const struct chip_spec *spec);

#endif
