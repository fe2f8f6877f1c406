/* Addressing an SPI NOR chip, which above 16 MiB takes other opcodes or a change of mode.
 *
 * A mode outlives this process, and a boot ROM cannot read a chip that is in it. So it lasts for one sequence
 * of commands, all within one block. */
#ifndef HAL_DRIVERS_SPI_NOR_ADDRESS_H
#define HAL_DRIVERS_SPI_NOR_ADDRESS_H

#include "hal/drivers/spi_nor/part.h"

/* Turns the part over to the 4-byte opcodes, and drops any erase that has none. Returns false, and changes
 * nothing, if that would leave no erase. */
bool spi_nor_use_wide_opcodes(struct spi_nor_part *part);

struct spi_header spi_nor_read_header(const struct spi_nor_part *part, uint32_t address);
struct spi_header spi_nor_program_header(const struct spi_nor_part *part, uint32_t address);
struct spi_header spi_nor_erase_header(const struct spi_nor_part *part, struct spi_nor_erase erase,
                                       uint32_t address);

/* These go before and after a sequence, on a chip that is not busy. */
int spi_nor_enter_address_mode(struct spi_bus *bus, const struct spi_nor_part *part, uint32_t address);
int spi_nor_leave_address_mode(struct spi_bus *bus, const struct spi_nor_part *part);

#endif
