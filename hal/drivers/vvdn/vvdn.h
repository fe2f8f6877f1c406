/* The driver of VVDN's NAND controller: an FPGA on PCIe with 8 channels of MLC NAND, worked by DMA.
 * It has met its model but no card: docs/hardware/vvdn.md. */
#ifndef HAL_DRIVERS_VVDN_VVDN_H
#define HAL_DRIVERS_VVDN_VVDN_H

#include "hal/bus/mmio.h"
#include "hal/drivers/raw_nand.h"

enum { VVDN_VENDOR = 0x1957, VVDN_DEVICE = 0x0953 };

#define VVDN_SETTINGS "count-every,trust-status," RAW_NAND_SETTINGS

/* The driver owns the bus from here on, even on failure. */
int vvdn_open(struct mmio *bus, const struct driver_request *request, struct driver **driver,
              struct tephra_error *error);

#endif
