/* The queue of SPI NAND: one lane, and no suspend. Its caller is free while the chip programs or erases, and
 * a read passes a program between any two pages. A sequence stays open only while the chip is busy. */
#ifndef HAL_DRIVERS_SPI_NAND_QUEUE_H
#define HAL_DRIVERS_SPI_NAND_QUEUE_H

#include "hal/backlog.h"
#include "hal/drivers/spi_nand/marks.h"

struct spi_nand_queue {
    struct backlog backlog;
    struct spi_nand *nand;
    struct spi_nand_pages *pages;
    struct spi_nand_marks *marks;
    struct tephra_operation *busy; /* The one for which the chip is working, or NULL. */
    uint64_t started, next_poll;
    bool has_just_read;
};

/* The queue must not move afterwards. -ENOMEM. spi_nand_queue_destroy is also safe on a zeroed one. */
int spi_nand_queue_init(struct spi_nand_queue *self, struct spi_nand *nand, struct spi_nand_pages *pages,
                        struct spi_nand_marks *marks);
void spi_nand_queue_destroy(struct spi_nand_queue *self);

/* For a sequence outside the queue: works it until the chip is free, and nothing waits on this block. */
void spi_nand_queue_await(struct spi_nand_queue *self, uint32_t block);

#endif
