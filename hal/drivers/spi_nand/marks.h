/* The bad marks of SPI NAND, each read once. A call that reaches the chip is a sequence of its own. */
#ifndef HAL_DRIVERS_SPI_NAND_MARKS_H
#define HAL_DRIVERS_SPI_NAND_MARKS_H

#include "hal/drivers/spi_nand/pages.h"

struct spi_nand_marks {
    struct spi_nand *nand;
    struct spi_nand_pages *pages;
    uint8_t *known; /* For each block. */
};

/* -ENOMEM. spi_nand_marks_free is also safe on zeroed ones. */
int spi_nand_marks_init(struct spi_nand_marks *marks, struct spi_nand *nand, struct spi_nand_pages *pages);
void spi_nand_marks_free(struct spi_nand_marks *marks);

/* If so, spi_nand_is_bad does not use the chip. */
bool spi_nand_mark_is_known(const struct spi_nand_marks *marks, uint32_t block);

/* As in hal/flash.h. */
int spi_nand_is_bad(struct spi_nand_marks *marks, uint32_t block);
int spi_nand_mark_bad(struct spi_nand_marks *marks, uint32_t block);

/* Where the ECC stays on, its verdict is ignored. */
int spi_nand_read_uncorrected(struct spi_nand *nand, uint32_t block, uint32_t page, uint32_t column,
                              uint8_t *data, uint32_t length);

#endif
