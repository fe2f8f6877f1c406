/* The FMC's bring-up test: every command of the core, and whether its counters follow. */
#ifndef HAL_DRIVERS_FMC_SELFTEST_H
#define HAL_DRIVERS_FMC_SELFTEST_H

#include "hal/drivers/fmc/core.h"
#include "hal/drivers/raw_nand_trial.h"

int fmc_selftest(struct raw_nand *nand, struct fmc_core *core, const struct selftest *test);

#endif
