/* The FMC driver's state, shared with its self-test. */
#ifndef HAL_DRIVERS_FMC_INTERNAL_H
#define HAL_DRIVERS_FMC_INTERNAL_H

#include "ecc/reed_solomon.h"
#include "hal/drivers/fmc/core.h"
#include "hal/drivers/raw_nand.h"

struct fmc {
    struct raw_nand nand;
    struct fmc_core core;
    struct reed_solomon *code;
    uint8_t raw[FMC_RAW_PAGE_SIZE];
};

/* Tries every command of the core, and whether its counters follow. */
int fmc_selftest(struct driver *driver, const struct selftest *test);

#endif
