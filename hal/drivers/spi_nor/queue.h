/* The queue of SPI NOR: its reads, programs and erases as the steps that hal/drivers/nor_queue.h asks for. */
#ifndef HAL_DRIVERS_SPI_NOR_QUEUE_H
#define HAL_DRIVERS_SPI_NOR_QUEUE_H

#include "hal/drivers/nor_queue.h"
#include "hal/drivers/spi_nor/commands.h"

struct spi_nor_queue {
    struct nor_queue turns;
    struct spi_nor *nor;
    uint32_t block_size, program_unit;
    uint32_t erase_size;  /* That of a block, except within spi_nor_queue_erase_start. */
    uint32_t sector_size; /* Of the chip's largest erase. A suspend keeps out of the whole of one. */
    bool passes_reads, passes_programs;
    struct spi_nor_change page, erase; /* The latest of each. */
};

/* The queue must not move afterwards. -ENOMEM. nor_queue_destroy frees `turns`. */
int spi_nor_queue_init(struct spi_nor_queue *self, struct spi_nor *nor,
                       const struct tephra_geometry *geometry, bool may_suspend);

/* Erases the start of a block, with an erase that the sector map allows there. */
int spi_nor_queue_erase_start(struct spi_nor_queue *self, uint32_t block, uint32_t size);

#endif
