/* The SPI NAND chips that the driver knows, and how they differ. */
#ifndef HAL_DRIVERS_SPI_NAND_PART_H
#define HAL_DRIVERS_SPI_NAND_PART_H

#include <stdint.h>

enum {
    SPI_NAND_PAGE = 2048,
    SPI_NAND_PAGES_PER_BLOCK = 64,
    SPI_NAND_MAX_SPARE = 128,
    SPI_NAND_ID_SIZE = 3,
};

enum spi_nand_quirk {
    SPI_NAND_QUAD_ENABLE = 1 << 0,       /* Four lanes need the QE bit. */
    SPI_NAND_BUFFER_MODE = 1 << 1,       /* Without the BUF bit, a read ignores its column. */
    SPI_NAND_DUMMY_FIRST = 1 << 2,       /* No dummy byte before the ID, but one before a read's column. */
    SPI_NAND_TWO_PLANES = 1 << 3,        /* A column names the block's plane. */
    SPI_NAND_MARK_IN_PAGE_1 = 1 << 4,    /* The factory may mark either of the first two pages. */
    SPI_NAND_OTP_IN_LAST_BLOCK = 1 << 5, /* So that block is left unused. */
};

/* What the ECC bits of the status mean. */
struct spi_nand_ecc {
    uint8_t strength;
    uint8_t code_mask;
    uint8_t corrections[8]; /* For each code. Any but the first that is 0 here means that data was lost. */
};

struct spi_nand_part {
    const char *name;
    uint8_t id[SPI_NAND_ID_SIZE]; /* An ID of two bytes ends in 0. */
    uint16_t block_count;
    uint8_t spare_size;
    const struct spi_nand_ecc *ecc;
    unsigned quirks;
    uint8_t quad_io_dummies; /* Of command EB; 0 for a chip that has neither it nor BB. */
};

/* `id` is what followed command 9F and `dummy_size` more bytes. Returns NULL for an unknown chip. */
const struct spi_nand_part *spi_nand_part_of(const uint8_t *id, unsigned dummy_size);

/* From the status after a page read: the bits corrected in its worst step, or -EBADMSG. */
int spi_nand_corrections(const struct spi_nand_part *part, uint8_t status);

#endif
