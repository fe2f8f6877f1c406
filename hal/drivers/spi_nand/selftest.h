/* The SPI NAND self-test: every command that the bus has the lanes for. */
#ifndef HAL_DRIVERS_SPI_NAND_SELFTEST_H
#define HAL_DRIVERS_SPI_NAND_SELFTEST_H

#include "hal/driver.h"

int spi_nand_selftest(struct driver *driver, const struct selftest *test);

#endif
