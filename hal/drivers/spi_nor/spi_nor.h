/* SPI NOR flash on one lane. It lifts only the protection that a chip sets by itself at power-up,
 * and it reads back every program and erase, since most chips have no error bit. */
#ifndef HAL_DRIVERS_SPI_NOR_H
#define HAL_DRIVERS_SPI_NOR_H

#include "hal/bus/spi.h"
#include "hal/driver.h"

/* spinor:/dev/spidevB.C */
extern const struct driver_form spi_nor_form;

/* Opens the chip on a bus, which it owns from here on, even on failure. The setting erase=SIZE chooses among
 * the chip's erase sizes, page=SIZE is the program unit, and with nosuspend nothing passes an erase. -ENODEV,
 * -ETIMEDOUT, -EMEDIUMTYPE: an unknown chip. -EOPNOTSUPP: one whose sectors make no equal blocks. -EROFS: a
 * protected one. */
int spi_nor_open(struct spi_bus *bus, const struct driver_request *request, struct driver **driver,
                 struct tephra_error *error);

#endif
