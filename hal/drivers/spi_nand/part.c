#include "hal/drivers/spi_nand/part.h"

#include <errno.h>
#include <string.h>

enum { ECC_CODE_SHIFT = 4 };

/* A code covers a range of counts, and stands for the least of them. But where no later code would warn that
 * the limit is near, it stands for the limit. */
static const struct spi_nand_ecc one_bit = {1, 0x3, {[1] = 1}};
static const struct spi_nand_ecc four_bits = {4, 0x3, {[1] = 4}};
static const struct spi_nand_ecc eight_bits = {8, 0x3, {[1] = 1, [3] = 8}};
static const struct spi_nand_ecc eight_bits_counted = {8, 0x7, {0, 1, 4, 5, 6, 7, 8}};
static const struct spi_nand_ecc eight_bits_in_ranges = {8, 0x7, {[1] = 1, [3] = 4, [5] = 7}};
static const struct spi_nand_ecc fourteen_bits = {14, 0x3, {[1] = 1, [3] = 14}};

static const struct spi_nand_part parts[] = {
    {"HYF1GQ4UAA",
     {0xC9, 0x51},
     1024,
     128,
     &fourteen_bits,
     SPI_NAND_QUAD_ENABLE | SPI_NAND_OTP_IN_LAST_BLOCK,
     2},
    {"HYF2GQ4UAA",
     {0xC9, 0x52},
     2048,
     128,
     &fourteen_bits,
     SPI_NAND_QUAD_ENABLE | SPI_NAND_OTP_IN_LAST_BLOCK,
     2},
    {"W25N01GV", {0xEF, 0xAA, 0x21}, 1024, 64, &one_bit, SPI_NAND_BUFFER_MODE, 2},
    {"W25N02KV", {0xEF, 0xAA, 0x22}, 2048, 128, &eight_bits, SPI_NAND_BUFFER_MODE, 2},
    {"GD5F1GQ4xA", {0xC8, 0xF1}, 1024, 64, &eight_bits, SPI_NAND_QUAD_ENABLE, 1},
    {"GD5F1GQ4UE", {0xC8, 0xD1}, 1024, 128, &eight_bits, SPI_NAND_QUAD_ENABLE, 1},
    {"GD5F1GQ4UF",
     {0xC8, 0xB1, 0x48},
     1024,
     128,
     &eight_bits_counted,
     SPI_NAND_QUAD_ENABLE | SPI_NAND_DUMMY_FIRST,
     1},
    {"GD5F1GQ5UE", {0xC8, 0x51}, 1024, 128, &four_bits, SPI_NAND_QUAD_ENABLE, 2},
    {"MX35LF1GE4AB", {0xC2, 0x12}, 1024, 64, &four_bits, SPI_NAND_QUAD_ENABLE | SPI_NAND_MARK_IN_PAGE_1, 0},
    {"MT29F2G01ABAGD", {0x2C, 0x24}, 2048, 128, &eight_bits_in_ranges, SPI_NAND_TWO_PLANES, 2},
};

const struct spi_nand_part *spi_nand_part_of(const uint8_t *id, unsigned dummy_size)
{
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) {
        const struct spi_nand_part *part = &parts[i];
        const unsigned its_dummy_size = part->quirks & SPI_NAND_DUMMY_FIRST ? 0 : 1;
        if (dummy_size == its_dummy_size && memcmp(id, part->id, part->id[2] ? 3 : 2) == 0)
            return part;
    }
    return NULL;
}

int spi_nand_corrections(const struct spi_nand_part *part, uint8_t status)
{
    const unsigned code = (unsigned)status >> ECC_CODE_SHIFT & part->ecc->code_mask;
    const uint8_t corrections = part->ecc->corrections[code];
    return code == 0 || corrections > 0 ? corrections : -EBADMSG;
}
