/* The fixed part of a chip's file, which says what chip it is. docs/emulator.md gives the bytes. */
#ifndef HAL_SIM_EMULATOR_HEADER_H
#define HAL_SIM_EMULATOR_HEADER_H

#include "hal/sim/emulator/spec.h"

#define CHIP_HEADER_SIZE 512 /* Its last four bytes are the CRC-32 of the others. */

void chip_header_encode(const struct chip_spec *spec, uint8_t bytes[CHIP_HEADER_SIZE]);

/* Takes the first bytes of any file. -EMEDIUMTYPE: not a chip. -EUCLEAN: damaged or cut off.
 * -EOPNOTSUPP: of a later version. */
int chip_header_decode(const uint8_t *bytes, size_t length, struct chip_spec *spec,
                       struct tephra_error *error);

#endif
