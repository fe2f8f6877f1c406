/* An emulated chip as a flash interface, with no controller between: the blocks, the ECC and the bad-block
 * table that its driver would use, at the chip's typical timings, and a queue on the chip's lanes. */
#ifndef HAL_SIM_EMULATOR_DIRECT_H
#define HAL_SIM_EMULATOR_DIRECT_H

#include "hal/driver.h"

/* The chip outlives the driver. Use `flash`, not the driver's own: it includes the bad-block table. */
int direct_open(struct chip *chip, const struct driver_request *request, bool sync_file,
                struct driver **driver, struct tephra_flash **flash, struct tephra_error *error);

#endif
