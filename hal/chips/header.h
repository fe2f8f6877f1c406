/* The fixed part of a chip's file, which says what chip it is. docs/emulator.md gives the bytes. */
#ifndef HAL_CHIPS_HEADER_H
#define HAL_CHIPS_HEADER_H

#include "hal/chips/magic.h"
#include "hal/chips/spec.h"

void chip_header_encode(const struct chip_spec *spec, uint8_t bytes[CHIP_HEADER_SIZE]);

/* Takes the first bytes of any file. -EMEDIUMTYPE: not a chip. -EUCLEAN: damaged or cut off.
 * -EOPNOTSUPP: of a later version. */
int chip_header_decode(const uint8_t *bytes, size_t length, struct chip_spec *spec,
                       struct tephra_error *error);

#endif
