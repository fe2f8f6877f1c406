/* Waiting for an SPI NOR chip, and hearing from it how a program or an erase went. Errors are those of
 * hal/flash.h. */
#ifndef HAL_DRIVERS_SPI_NOR_STATUS_H
#define HAL_DRIVERS_SPI_NOR_STATUS_H

#include "hal/drivers/spi_nor/part.h"

struct spi_nor_patience {
    uint64_t pause; /* Between the first two polls: longer than a chip takes to refuse a protected sector. */
    uint64_t timeout;
};

/* SFDP can declare no program longer than 66 ms. Linux gives an erase as long as this does. */
#define SPI_NOR_PROGRAM_PATIENCE ((struct spi_nor_patience){50 * MICROSECOND, 100 * MILLISECOND})
#define SPI_NOR_ERASE_PATIENCE ((struct spi_nor_patience){MILLISECOND, 40 * SECOND})

/* Start it zeroed. Each poll adds to it, so it may sum up several commands. */
struct spi_nor_outcome {
    uint8_t status; /* The last that was read. */
    bool was_busy;
    bool worked;  /* For the caller to set: it was still busy after the pause. */
    bool failed;  /* It said so... */
    bool refused; /* ...and that the sector is protected. */
};

/* Looks at one die, and clears any failure that it reports. Returns 1 while it is busy. A later die needs
 * spi_nor_enter_address_mode. */
int spi_nor_poll(struct spi_bus *bus, const struct spi_nor_part *part, uint32_t die,
                 struct spi_nor_outcome *outcome);

/* Polls it until it is not. */
int spi_nor_await(struct spi_bus *bus, const struct spi_nor_part *part, uint32_t die,
                  struct spi_nor_patience patience, struct spi_nor_outcome *outcome);

/* The error for a wait that ran out with this status. */
int spi_nor_explain_timeout(struct spi_bus *bus, const struct spi_nor_part *part, uint8_t status);

/* Waits for a chip that has not yet been identified, whatever an earlier process left it doing. */
int spi_nor_await_stranger(struct spi_bus *bus);

/* Whether this status protects some or all of the chip. */
bool spi_nor_is_protected(const struct spi_nor_part *part, uint8_t status);

#endif
