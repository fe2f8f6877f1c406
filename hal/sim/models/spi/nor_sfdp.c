/* The SFDP tables of the SPI NOR model. */
#include "hal/sim/models/spi/nor_internal.h"

#include <sys/param.h>

/* The SFDP space, in dwords. */
enum { BASIC_TABLE = 8, BASIC_LENGTH = 16, FOUR_BYTE_TABLE = 24, FOUR_BYTE_LENGTH = 2, SECTOR_MAP = 26 };

int nor_model_read_sfdp(struct nor_model *nor, const struct nor_model_request *request)
{
    const bool is_there = !nor->options.lacks_sfdp && request->address < sizeof nor->sfdp;
    const size_t start = is_there ? request->address : sizeof nor->sfdp;
    spi_model_reply(request->message, nor->sfdp + start, sizeof nor->sfdp - start);
    return 0;
}

static uint32_t either(uint32_t claim, uint32_t truth)
{
    return claim ? claim : truth;
}

static void write_suspend(const struct nor_model *nor, uint32_t *dwords)
{
    static const uint32_t rules[] = {[SPI_NOR_MODEL_NO_SUSPEND] = 1U << 31,
                                     [SPI_NOR_MODEL_READS] = 0x40,
                                     [SPI_NOR_MODEL_READS_AND_PROGRAMS] = 0xE0};
    const uint32_t times = 1U << 29 | (NOR_MODEL_SUSPEND_MICROSECONDS - 1U) << 24 |
                           (NOR_MODEL_LEAST_RUN_MICROSECONDS / 64U - 1) << 20;
    const uint32_t *claims = nor->options.claims.suspend;
    dwords[0] = either(claims[0], times | rules[nor->options.suspend]);
    dwords[1] = either(claims[1], nor->options.suspend == SPI_NOR_MODEL_READS ? 0xB030B030 : 0x757A757A);
}

static void write_basic_table(const struct nor_model *nor, uint32_t *table)
{
    static const uint32_t methods[] = {[SPI_NOR_MODEL_OPCODES] = 1 << 29,
                                       [SPI_NOR_MODEL_MODE] = 1 << 25 | 1 << 15,
                                       [SPI_NOR_MODEL_ALWAYS] = 1 << 30,
                                       [SPI_NOR_MODEL_BANK] = 1 << 27 | 1 << 17,
                                       [SPI_NOR_MODEL_EXTENDED] = 1 << 26 | 1 << 16};
    const struct spi_nor_model_claims *claims = &nor->options.claims;
    const bool is_large = nor->size > 16 * MIB;
    if (is_large && !claims->three_bytes_only)
        table[0] = nor->options.reach == SPI_NOR_MODEL_ALWAYS ? 2 << 17 : 1 << 17;
    table[1] = nor->size <= 256 * MIB ? (uint32_t)(8 * nor->size - 1)
                                      : 1U << 31 | (uint32_t)__builtin_ctzll(8 * nor->size);
    table[7] =
        either(claims->erases[0], (uint32_t)(nor->erase_opcode << 8 | __builtin_ctz(nor->sector_size)));
    table[8] = claims->erases[1];
    table[10] = (uint32_t)__builtin_ctz(either(claims->page_size, nor->page_size)) << 4;
    write_suspend(nor, table + 11);
    if (is_large && !claims->lacks_four_byte_methods)
        table[15] = methods[nor->options.reach];
}

/* Returns the new number of tables. */
static uint32_t list_table(uint32_t *dwords, uint32_t count, uint8_t id, uint32_t start, uint32_t length)
{
    dwords[2 + 2 * count] = length << 24 | 0x010600 | id;
    dwords[3 + 2 * count] = 0xFF000000 | 4 * start;
    return count + 1;
}

void nor_model_write_sfdp(struct nor_model *nor)
{
    const struct spi_nor_model_claims *claims = &nor->options.claims;
    uint32_t dwords[NOR_MODEL_SFDP_DWORDS] = {0x50444653}; /* "SFDP" */
    uint32_t count = list_table(dwords, 0, 0x00, BASIC_TABLE, BASIC_LENGTH);
    write_basic_table(nor, dwords + BASIC_TABLE);

    if (nor_model_has_reach(nor, SPI_NOR_MODEL_OPCODES) && !claims->lacks_four_byte_table)
        count = list_table(dwords, count, 0x84, FOUR_BYTE_TABLE, FOUR_BYTE_LENGTH);
    /* Fast read, program and the first erase. */
    dwords[FOUR_BYTE_TABLE] = either(claims->four_byte_table[0], 1 << 1 | 1 << 6 | 1 << 9);
    dwords[FOUR_BYTE_TABLE + 1] = either(claims->four_byte_table[1], 0xFFFFFF00 | nor->wide_erase_opcode);

    const uint32_t map_length = MIN(claims->sector_map_length, NOR_MODEL_SFDP_DWORDS - SECTOR_MAP);
    if (map_length > 0)
        count = list_table(dwords, count, 0x81, SECTOR_MAP, map_length);
    for (uint32_t i = 0; i < map_length; i++)
        dwords[SECTOR_MAP + i] = claims->sector_map[i];

    dwords[1] = 0xFF000106 | (count - 1) << 16;
    for (size_t i = 0; i < sizeof nor->sfdp; i++)
        nor->sfdp[i] = (uint8_t)(dwords[i / 4] >> 8 * (i % 4));
}
