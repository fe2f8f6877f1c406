/* What an SPI NOR chip's ID says about it. */
#ifndef HAL_DRIVERS_SPI_NOR_FAMILIES_H
#define HAL_DRIVERS_SPI_NOR_FAMILIES_H

#include "hal/drivers/spi_nor/part.h"

struct spi_nor_family {
    const char *name;
    uint8_t maker, type;           /* The ID's first two bytes. A type of 0 stands for any. */
    uint8_t least_code, most_code; /* Its third. Each step doubles the size. */
    uint8_t least_size_log2;       /* 0 if only SFDP can tell the geometry. */
    uint8_t sector_log2;
    struct {
        uint8_t index, value;
    } later_byte;    /* Of the ID, which must match too unless the index is 0. */
    uint32_t traits; /* Of enum spi_nor_trait. */
};

/* NULL if the ID is unknown. */
const struct spi_nor_family *spi_nor_family_of(const uint8_t id[SPI_NOR_LONG_ID_SIZE]);

#endif
