/* The driver of SLAC's Flash Memory Controller: up to 16 FMCs of 4, 8 or 16 GiB of SLC NAND as one device,
 * with Reed-Solomon done here.
 * It has met its model but no board, and the host bridge that it expects is our own: docs/hardware/fmc.md. */
#ifndef HAL_DRIVERS_FMC_FMC_H
#define HAL_DRIVERS_FMC_FMC_H

#include "hal/bus/mmio.h"
#include "hal/drivers/raw_nand.h"

#define FMC_SETTINGS "verify,nodma," RAW_NAND_SETTINGS

/* Opens the bridge in window 0. The driver owns the bus from here on, even on failure. */
int fmc_open(struct mmio *bus, const struct driver_request *request, struct driver **driver,
             struct tephra_error *error);

/* fmc:WINDOW */
extern const struct driver_form fmc_form;

#endif
