/* The SPI NAND self-test: every command that the bus has the lanes for. */
#ifndef HAL_DRIVERS_SPI_NAND_SELFTEST_H
#define HAL_DRIVERS_SPI_NAND_SELFTEST_H

#include "hal/driver.h"
#include "hal/drivers/spi_nand/pages.h"
#include "hal/drivers/spi_nand/sequence.h"

/* What the driver's struct starts with. */
struct spi_nand_back_end {
    struct driver driver;
    struct spi_nand nand;
    struct spi_nand_pages pages;
};

static inline struct spi_nand *spi_nand_of(struct tephra_flash *flash)
{
    return &((struct spi_nand_back_end *)flash)->nand;
}

static inline struct spi_nand_pages *spi_nand_pages_of(struct tephra_flash *flash)
{
    return &((struct spi_nand_back_end *)flash)->pages;
}

int spi_nand_selftest(struct driver *driver, const struct selftest *test);

#endif
