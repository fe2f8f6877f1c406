/* Chips whose sectors differ in size. A few small parameter sectors lie over a part of a large one, whose
 * erase spares them. Settings in the chip choose the layout, and SFDP's sector map tells how to ask for it.
 */
#ifndef HAL_DRIVERS_SPI_NOR_SECTOR_MAP_H
#define HAL_DRIVERS_SPI_NOR_SECTOR_MAP_H

#include "hal/drivers/spi_nor/part.h"

/* Fills in the regions of a part that is otherwise complete, from a table that may be empty. If the chip's
 * answers name no layout, it gets the regions of all. -EMEDIUMTYPE: they are too many. */
int sector_map_decode(struct spi_bus *bus, const uint32_t *table, uint32_t length, struct spi_nor_part *part);

/* Whether the bytes from `start` to `end` can be erased in blocks the size of this erase. */
bool sector_map_allows(const struct spi_nor_part *part, size_t type, uint64_t start, uint64_t end);

/* Whether erasing a block takes this erase in the sector at `sector`, and if so at which address. */
bool sector_map_needs(const struct spi_nor_part *part, uint32_t block_size, size_t type, uint32_t sector,
                      uint32_t *address);

#endif
