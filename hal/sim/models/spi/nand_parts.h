/* The SPI NAND chips that the model can be. The driver has a table of its own, and the tests hold the two
 * against each other. */
#ifndef HAL_SIM_MODELS_SPI_NAND_PARTS_H
#define HAL_SIM_MODELS_SPI_NAND_PARTS_H

#include "hal/chips/spec.h"

/* What comes between command 9F and the ID. An address says which of its bytes comes first. */
enum modelled_id { MODELLED_ID_AFTER_DUMMY, MODELLED_ID_AFTER_ADDRESS, MODELLED_ID_AT_ONCE };

/* Where a chip counts its corrections more finely than in the status. */
enum modelled_counter {
    MODELLED_NO_COUNTER,
    MODELLED_COUNTER_F0, /* Bits 5:4 of that feature. */
    MODELLED_COUNTER_30, /* Bits 7:4 of that feature. */
    MODELLED_COUNTER_7C, /* Bits 3:0 of the answer to that command. */
};

enum modelled_ecc_switch {
    MODELLED_ECC_IN_B0,
    MODELLED_ECC_IN_90,
    MODELLED_ECC_MUST_STAY_ON, /* Its bit is in B0, and may not be cleared. */
    MODELLED_NO_ECC,           /* The host has to correct. */
};

enum modelled_planes { MODELLED_ONE_PLANE, MODELLED_PLANE_IN_LOADS, MODELLED_PLANE_IN_EVERY_COLUMN };
enum modelled_dies { MODELLED_ONE_DIE, MODELLED_DIE_BY_C2, MODELLED_DIE_BY_D0 };

/* The pages of which the factory marks one. */
enum modelled_marks { MODELLED_MARK_IN_0, MODELLED_MARK_IN_0_OR_1, MODELLED_MARK_IN_0_1_OR_LAST };

/* What the parts of one design share. */
struct modelled_family {
    enum modelled_id id_method;

    /* Each string has a hex digit for each count of corrections from 0 up, and one more for lost data. */
    const char *ecc_codes;    /* In the status, from bit 4 up. */
    const char *ecc_counts;   /* In the counter. */
    bool ecc_code_from_bit_2; /* So it shares its bits with those of a failed program and erase. */
    bool ecc_code_comes_late; /* The first status that is not busy may have a wrong one. */
    enum modelled_counter counter;
    enum modelled_ecc_switch ecc_switch;
    uint8_t retry_modes; /* Other read levels, which feature 70 selects. */

    uint8_t dual_io_dummies, quad_io_dummies; /* 0: it has neither BB nor EB. */
    bool lacks_x2, lacks_x4, lacks_x4_load;
    bool has_quad_enable, has_buffer_bit, has_dummy_before_column;
    uint8_t continuous_bit; /* Of B0: while it is set, a read ignores its column. */

    enum modelled_marks marks;
    bool guards_locks; /* They change only while bit 1 of A0 is set. */
    bool lacks_otp_pages;
};

struct modelled_nand {
    const char *name;
    const char *chip; /* A CHIP with its geometry and strength of ECC. */
    const char *id;   /* The chip repeats it for as long as it is read. */
    const struct modelled_family *family;
    enum modelled_planes planes;
    enum modelled_dies dies;
};

/* Each in turn, then NULL. */
const struct modelled_nand *modelled_nand_at(size_t index);

/* The first that suits the emulated chip and, unless `name` is NULL, has that name. NULL if none does. */
const struct modelled_nand *modelled_nand_for(const struct chip_spec *spec, const char *name);

/* NULL if no part has that name. */
const struct modelled_nand *modelled_nand_named(const char *name);

#endif
