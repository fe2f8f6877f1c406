/* Finding out which SPI NOR chip is on a bus. Its SFDP tables (JESD216) give the geometry, and its ID the
 * habits that those leave out or get wrong. An old chip has only the ID. */
#ifndef HAL_DRIVERS_SPI_NOR_IDENTIFY_H
#define HAL_DRIVERS_SPI_NOR_IDENTIFY_H

#include "hal/drivers/spi_nor/part.h"

/* The chip must not be busy. -ENODEV: none answers. -EMEDIUMTYPE: it is unknown, or its tables make no sense.
 * -EOPNOTSUPP: it is set up in a way that cannot be used. */
int spi_nor_identify(struct spi_bus *bus, struct spi_nor_part *part, struct tephra_error *error);

#endif
