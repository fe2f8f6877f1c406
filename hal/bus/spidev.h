/* An SPI bus behind Linux's /dev/spidevB.C. */
#ifndef HAL_BUS_SPIDEV_H
#define HAL_BUS_SPIDEV_H

#include "hal/bus/kernel.h"
#include "hal/bus/spi.h"
#include "hal/driver.h"

/* Opens request->target in mode 0, with the settings speed (in Hz), lanes and transfer (the most data in a
 * message). Lanes that the controller turns out not to have are done without. It takes no lock. */
int spidev_open(const struct kernel *kernel, const struct driver_request *request, struct spi_bus **bus,
                struct tephra_error *error);

/* Takes the device's lock, then does the same through the system's kernel. */
int spidev_claim(struct driver_request *request, struct spi_bus **bus, struct tephra_error *error);

#endif
