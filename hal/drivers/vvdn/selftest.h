/* The VVDN card's bring-up test: every command that the driver knows, then a page through every LUN.
 *
 * Cached and multi-plane commands, copy-back and column changes are left out: the FPGA gets them wrong. */
#ifndef HAL_DRIVERS_VVDN_SELFTEST_H
#define HAL_DRIVERS_VVDN_SELFTEST_H

#include "hal/drivers/raw_nand_trial.h"
#include "hal/drivers/vvdn/chips.h"

int vvdn_selftest(struct raw_nand *nand, struct vvdn_chips *chips, const struct selftest *test);

#endif
