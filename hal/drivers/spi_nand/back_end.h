/* The SPI NAND driver's struct, which its calls and its self-test share. */
#ifndef HAL_DRIVERS_SPI_NAND_BACK_END_H
#define HAL_DRIVERS_SPI_NAND_BACK_END_H

#include "hal/driver.h"
#include "hal/drivers/spi_nand/queue.h"
#include "hal/drivers/spi_nand/sequence.h"

struct spi_nand_back_end {
    struct driver driver;
    struct spi_nand nand;
    struct spi_nand_pages pages;
    struct spi_nand_marks marks;
    struct spi_nand_queue queue;
};

static inline struct spi_nand *spi_nand_of(struct tephra_flash *flash)
{
    return &((struct spi_nand_back_end *)flash)->nand;
}

static inline struct spi_nand_pages *spi_nand_pages_of(struct tephra_flash *flash)
{
    return &((struct spi_nand_back_end *)flash)->pages;
}

static inline struct spi_nand_marks *spi_nand_marks_of(struct tephra_flash *flash)
{
    return &((struct spi_nand_back_end *)flash)->marks;
}

static inline struct spi_nand_queue *spi_nand_queue_of(struct tephra_flash *flash)
{
    return &((struct spi_nand_back_end *)flash)->queue;
}

#endif
