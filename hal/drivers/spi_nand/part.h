/* The SPI NAND chips that the driver knows, and how they differ. */
#ifndef HAL_DRIVERS_SPI_NAND_PART_H
#define HAL_DRIVERS_SPI_NAND_PART_H

#include <stddef.h>
#include <stdint.h>

enum { SPI_NAND_MAX_RAW_PAGE = 4096 + 256, SPI_NAND_ID_SIZE = 5, SPI_NAND_MAX_DIES = 2 };

enum spi_nand_quirk {
    /* The bus. */
    SPI_NAND_QUAD_ENABLE = 1 << 0, /* Four lanes need the QE bit. */
    SPI_NAND_NO_X2 = 1 << 1,
    SPI_NAND_NO_X4 = 1 << 2,
    SPI_NAND_NO_X4_LOAD = 1 << 3,
    SPI_NAND_DUMMY_FIRST = 1 << 4, /* No dummy byte before the ID, but one before a read's column. */
    SPI_NAND_BUFFER_MODE = 1 << 5, /* Without the BUF bit, a read ignores its column. */

    /* Addresses. */
    SPI_NAND_PLANE_IN_LOADS = 1 << 6, /* A column names the block's plane. */
    SPI_NAND_PLANE_IN_READS = 1 << 7,
    SPI_NAND_DIE_BY_COMMAND = 1 << 8, /* Two dies, of which command C2 chooses one. */
    SPI_NAND_DIE_BY_FEATURE = 1 << 9, /* Two dies, of which feature D0 chooses one. */

    /* The ECC. */
    SPI_NAND_NO_ECC = 1 << 10,         /* The driver does the correcting. */
    SPI_NAND_ECC_STAYS_ON = 1 << 11,   /* It may not be switched off, so there are no raw reads. */
    SPI_NAND_ECC_IN_FEATURE = 1 << 12, /* Its switch is in feature 90, and is left on. */
    SPI_NAND_LATE_STATUS = 1 << 13,    /* The status that ends a wait may not have the final code yet. */

    /* The factory may put its mark in one of these pages instead of the first. */
    SPI_NAND_MARK_IN_PAGE_1 = 1 << 14,
    SPI_NAND_MARK_IN_LAST_PAGE = 1 << 15,

    SPI_NAND_GUARDED_LOCKS = 1 << 16,     /* They change only after bit 1 of their register is set. */
    SPI_NAND_OTP_IN_LAST_BLOCK = 1 << 17, /* So that block is left unused. */
    SPI_NAND_NO_OTP_PAGES = 1 << 18,      /* None, or none where other makers have them. */
};

/* A register that tells apart the counts for which one code stands. */
struct spi_nand_counter {
    uint8_t opcode, address; /* What reads it. */
    uint8_t shift, mask;
    uint8_t base;  /* The count that 0 stands for. */
    uint8_t codes; /* A bit for each code to which it applies. */
};

/* What the ECC bits of the status mean. */
struct spi_nand_ecc {
    uint8_t strength;
    uint8_t code_shift, code_mask;
    uint8_t corrections[16]; /* The most that each code stands for. After the first, 0 means lost data. */
    const struct spi_nand_counter *counter; /* Or NULL. */
};

/* What the parts of one design share. */
struct spi_nand_family {
    const struct spi_nand_ecc *ecc;
    unsigned quirks;
    uint8_t dual_io_dummies, quad_io_dummies; /* Of commands BB and EB; 0 for a chip that lacks them. */
    uint8_t continuous_bit; /* Of the configuration. While it is set, a read ignores its column. */
    uint8_t retry_modes;    /* How many other read levels there are. */
};

struct spi_nand_part {
    const char *name;
    uint8_t id_size;
    uint8_t id[SPI_NAND_ID_SIZE];
    uint16_t page_size, spare_size, pages_per_block;
    uint16_t block_count; /* Of all its dies. */
    const struct spi_nand_family *family;
    unsigned quirks; /* Besides its family's. */
};

/* Each in turn, then NULL. */
const struct spi_nand_part *spi_nand_part_at(size_t index);

/* `id` is what followed command 9F and `dummy_size` more bytes. Returns NULL for an unknown chip. */
const struct spi_nand_part *spi_nand_part_of(const uint8_t id[SPI_NAND_ID_SIZE], unsigned dummy_size);

/* Bytes in hex, with spaces between. */
struct spi_nand_id_text {
    char text[3 * SPI_NAND_ID_SIZE + 1];
};
struct spi_nand_id_text spi_nand_id_text(const uint8_t *id, size_t size);

/* Which of these quirks the part has. */
static inline unsigned spi_nand_part_has(const struct spi_nand_part *part, unsigned quirks)
{
    return (part->quirks | part->family->quirks) & quirks;
}

#endif
