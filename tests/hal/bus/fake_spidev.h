/* Linux's spidev with a model of a chip behind it. It has arm64's limit on a message, the tightest, and like
 * Linux it drops the lanes that its controller lacks without saying so. */
#ifndef TESTS_HAL_BUS_FAKE_SPIDEV_H
#define TESTS_HAL_BUS_FAKE_SPIDEV_H

#include "hal/bus/spi.h"
#include "tests/hal/bus/fake_linux.h"

#define FAKE_SPIDEV_PATH "/fake/spidev0.0"

struct fake_spidev {
    struct fake_linux base;
    struct spi_bus *chip;
    uint32_t buffer_size;
    uint32_t lane_modes; /* SPI_RX_QUAD and the like: those that the controller has. */
    uint32_t mode, max_speed;
    uint32_t last_speed;
};

/* It starts in mode 3 at 50 MHz. */
struct fake_spidev fake_spidev_on(struct spi_bus *chip, uint32_t buffer_size, uint32_t lane_modes);

#endif
