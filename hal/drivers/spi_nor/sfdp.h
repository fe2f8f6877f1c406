/* Serial Flash Discoverable Parameters (JESD216): the tables in which an SPI NOR chip describes itself. */
#ifndef HAL_DRIVERS_SPI_NOR_SFDP_H
#define HAL_DRIVERS_SPI_NOR_SFDP_H

#include "hal/drivers/spi_nor/part.h"

/* Fills in the size, page size, addressing, erases and regions of a part whose traits are known, or leaves it
 * alone. -EMEDIUMTYPE: the chip has no tables, or they make no sense. */
int sfdp_read(struct spi_bus *bus, struct spi_nor_part *part);

#endif
