/* The SPI NAND chips that the model can be. The driver has a table of its own, so that each checks the other.
 */
#ifndef HAL_MODELS_SPI_NAND_PARTS_H
#define HAL_MODELS_SPI_NAND_PARTS_H

#include "hal/emulator/spec.h"

struct modelled_nand {
    const char *name;
    const char *chip;      /* A CHIP with its geometry and strength of ECC. */
    const char *id;        /* What follows command 9F, with any dummy byte. */
    const char *ecc_codes; /* A digit for each count of corrections from 0 up, and one more for lost data. */
    uint8_t quad_io_dummies; /* 0: it has neither BB nor EB. */
    bool has_quad_enable, has_buffer_bit, has_two_planes;
    bool has_dummy_before_column, marks_second_page;
};

/* Each in turn, then NULL. */
const struct modelled_nand *modelled_nand_at(size_t index);

/* The first that suits the emulated chip and, unless `name` is NULL, has that name. NULL if none does. */
const struct modelled_nand *modelled_nand_for(const struct chip_spec *spec, const char *name);

#endif
