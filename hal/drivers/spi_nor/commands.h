/* The command sequences of SPI NOR. Errors are those of hal/flash.h. */
#ifndef HAL_DRIVERS_SPI_NOR_COMMANDS_H
#define HAL_DRIVERS_SPI_NOR_COMMANDS_H

#include "hal/drivers/spi_nor/part.h"

struct spi_nor {
    struct spi_bus *bus;
    struct spi_nor_part part;
    bool is_settled;     /* If not, the chip may be busy or have restarted, and the next sequence sees to that
                            first. */
    bool stays_unlocked; /* The protection that the chip sets at power-up is to be lifted. */
};

/* Brings the chip to rest, with no failure held and no address mode on, and returns its status. */
int spi_nor_settle(struct spi_nor *nor);

/* Each of these stays within one block. */
int spi_nor_read(struct spi_nor *nor, uint32_t address, uint8_t *data, uint32_t length);
int spi_nor_program(struct spi_nor *nor, uint32_t address, const uint8_t *data, uint32_t length);

/* The size is that of an erase which the sector map allows here. */
int spi_nor_erase(struct spi_nor *nor, uint32_t address, uint32_t size);

#endif
