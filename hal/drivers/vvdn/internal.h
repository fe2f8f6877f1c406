/* The VVDN driver's state, shared with its self-test. */
#ifndef HAL_DRIVERS_VVDN_INTERNAL_H
#define HAL_DRIVERS_VVDN_INTERNAL_H

#include "hal/drivers/raw_nand.h"
#include "hal/drivers/vvdn/lanes.h"

struct vvdn {
    struct raw_nand nand;
    struct vvdn_lanes lanes;
};

/* Tries every command that the driver knows, then a page in every LUN. Cached commands, copy-back and column
 * changes are left out: the FPGA gets them wrong. */
int vvdn_selftest(struct driver *driver, const struct selftest *test);

#endif
