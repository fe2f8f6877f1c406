/* The command sequences of SPI NOR. Errors are those of hal/flash.h. */
#ifndef HAL_DRIVERS_SPI_NOR_COMMANDS_H
#define HAL_DRIVERS_SPI_NOR_COMMANDS_H

#include "hal/drivers/spi_nor/part.h"

enum { SPI_NOR_STATUS_PROTECTED = 0x1C };

struct spi_nor {
    struct spi_bus *bus;
    struct spi_nor_part part;
    bool may_be_busy; /* A sequence was abandoned, so the next one waits first. */
};

/* Waits for as long as an erase may take, and returns the status. */
int spi_nor_wait_until_idle(struct spi_bus *bus);

/* Lifts the protection of a chip that powers up locked. */
int spi_nor_unlock(struct spi_nor *nor);

int spi_nor_read(struct spi_nor *nor, uint32_t address, uint8_t *data, uint32_t length);
int spi_nor_program(struct spi_nor *nor, uint32_t address, const uint8_t *data, uint32_t length);
int spi_nor_erase(struct spi_nor *nor, uint32_t address, struct spi_nor_erase erase);

#endif
