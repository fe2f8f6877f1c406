/* SPI NAND on one, two or four lanes. The spare bytes hold only the bad mark and the ECC's parity. */
#ifndef HAL_DRIVERS_SPI_NAND_H
#define HAL_DRIVERS_SPI_NAND_H

#include "hal/bus/spi.h"
#include "hal/driver.h"

/* spinand:/dev/spidevB.C */
extern const struct driver_form spi_nand_form;

/* Opens the chip on a bus, which it owns from here on, even on failure. It uses all the lanes that both
 * have. -ENODEV, -ETIMEDOUT, -EMEDIUMTYPE: an unknown chip. -EROFS: one that stays locked. */
int spi_nand_open(struct spi_bus *bus, const struct driver_request *request, struct driver **driver,
                  struct tephra_error *error);

#endif
