#include "hal/drivers/spi_nor/sector_map.h"
#include "hal/drivers/spi_nor/sfdp.h"
#include "hal/size.h"
#include "tests/support/dice.h"

#include <criterion/criterion.h>
#include <string.h>

enum {
    AT_HEADER_COUNT = 6,
    AT_BASIC_LENGTH = 11,
    AT_FEATURES = 0x30,
    AT_DENSITY = 0x34,
    AT_FOUR_BYTE = 0x70
};

struct table_bus {
    struct spi_bus bus;
    uint8_t bytes[0x78];
};

static int answer(struct spi_bus *bus, const struct spi_message *message)
{
    const struct table_bus *tables = (struct table_bus *)bus;
    const uint8_t *header = message->header.bytes;
    const size_t address = (size_t)(header[1] << 16 | header[2] << 8 | header[3]);
    for (size_t i = 0; i < message->length; i++)
        message->in[i] = address + i < sizeof tables->bytes ? tables->bytes[address + i] : 0xFF;
    return 0;
}

/* A chip of 32 MiB with 512-byte pages. It erases 4, 32 and 64 KiB, but not 32 with a 4-byte opcode. */
static struct table_bus sample(void)
{
    static const struct spi_bus_ops ops = {.transfer = answer};
    /* clang-format off */
    return (struct table_bus){{.ops = &ops}, {
        'S', 'F', 'D', 'P', 6, 1, 2, 0xFF,
        0x00, 6, 1, 16, AT_FEATURES, 0, 0, 0xFF,
        0xC2, 0, 1, 4, 0x20, 0, 0, 0xFF,
        0x84, 0, 1, 2, AT_FOUR_BYTE, 0, 0, 0xFF,
        [AT_FEATURES] = 0xE5, 0x20, 0xFB, 0xFF,
        [AT_DENSITY] = 0xFF, 0xFF, 0xFF, 0x0F,
        [0x4C] = 12, 0x20, 15, 0x52, 16, 0xD8, 0, 0xFF,
        [0x58] = 0x91,
        [AT_FOUR_BYTE] = 0x43, 0x0A, 0, 0, 0x21, 0xFF, 0xDC, 0xFF}};
    /* clang-format on */
}

static struct spi_nor_part decode(struct table_bus tables, int expected)
{
    struct spi_nor_part part = {0};
    cr_assert_eq(sfdp_read(&tables.bus, &part), expected);
    return part;
}

Test(sfdp, prefers_four_byte_opcodes_and_drops_an_erase_without_one)
{
    const struct spi_nor_part part = decode(sample(), 0);
    cr_expect(part.size == 32 * MIB && part.page_size == 512 && part.addressing == SPI_NOR_FOUR_BYTE_OPCODES);
    cr_expect(part.erases[0].size == 4096 && part.erases[0].opcode == 0x21);
    cr_expect(part.erases[2].size == 65536 && part.erases[2].opcode == 0xDC);
    cr_expect(part.erases[1].size == 0 && part.erases[3].size == 0);
}

Test(sfdp, the_first_revision_has_neither_page_size_nor_four_byte_table)
{
    struct table_bus tables = sample();
    tables.bytes[AT_HEADER_COUNT] = 0;
    tables.bytes[AT_BASIC_LENGTH] = 9;
    const struct spi_nor_part part = decode(tables, 0);
    cr_expect(part.page_size == 256 && part.addressing == SPI_NOR_FOUR_BYTE_MODE);
    cr_expect(part.erases[1].size == 32768 && part.erases[1].opcode == 0x52);

    tables.bytes[AT_FEATURES + 2] = 0xF9; /* Three bytes only, which cannot reach its end. */
    decode(tables, -EMEDIUMTYPE);
}

Test(sfdp, the_first_revision_may_say_that_there_is_no_write_buffer)
{
    struct table_bus tables = sample();
    tables.bytes[AT_BASIC_LENGTH] = 9;
    tables.bytes[AT_FEATURES] = 0xE1;
    cr_expect_eq(decode(tables, 0).page_size, 1);
}

Test(sfdp, a_density_may_be_a_power_of_two)
{
    struct table_bus tables = sample();
    memcpy(tables.bytes + AT_DENSITY, (uint8_t[]){33, 0, 0, 0x80}, 4);
    cr_expect_eq(decode(tables, 0).size, GIB);
    tables.bytes[AT_DENSITY] = 200;
    decode(tables, -EMEDIUMTYPE);
}

static bool is_usable(const struct spi_nor_part *part)
{
    bool has_erase = false;
    for (size_t type = 0; type < SPI_NOR_ERASE_TYPES; type++) {
        if (part->erases[type].size && part->size % part->erases[type].size)
            return false;
        has_erase |= part->erases[type].size > 0;
    }
    const uint64_t reach = part->addressing == SPI_NOR_THREE_BYTES ? 16 * MIB : 4 * GIB;
    return has_erase && part->page_size > 0 && part->size > 0 && part->size <= reach;
}

Test(sfdp, damaged_tables_give_a_usable_part_or_none)
{
    for (uint64_t seed = 0; seed < 5000; seed++) {
        struct dice dice = {seed};
        struct table_bus tables = sample();
        for (int change = 0; change < 6; change++)
            tables.bytes[dice_below(&dice, sizeof tables.bytes)] = (uint8_t)dice_roll(&dice);
        struct spi_nor_part part = {0};
        const int result = sfdp_read(&tables.bus, &part);
        cr_assert(result == 0 ? is_usable(&part) : result == -EMEDIUMTYPE && part.size == 0, "seed %d",
                  (int)seed);
    }
}

/* Whatever block size a map allows, every byte of a block gets an erase, and no erase leaves the block. */
static void expect_whole_erase(const struct spi_nor_part *part, uint32_t block_size, uint64_t seed)
{
    for (uint32_t byte = 0; byte < block_size; byte += 4096) {
        bool is_erased = false;
        for (size_t type = 0; type < SPI_NOR_ERASE_TYPES; type++) {
            const uint32_t size = part->erases[type].size;
            uint32_t address;
            if (size == 0 || !sector_map_needs(part, block_size, type, byte - byte % size, &address))
                continue;
            cr_assert(size <= block_size && address / size == byte / size, "seed %d", (int)seed);
            is_erased = true;
        }
        cr_assert(is_erased, "seed %d", (int)seed);
    }
}

Test(sfdp, a_damaged_sector_map_gives_blocks_that_erase_whole_or_none)
{
    unsigned allowed = 0;
    for (uint64_t seed = 0; seed < 2000; seed++) {
        struct dice dice = {seed};
        /* One question; then 32 KiB of small sectors at the bottom, or none. */
        uint32_t map[] = {0x08FF65FD, 4,          0xFF0200FE, 0x00007FF1,
                          0x00007FF4, 0x01FEFFF4, 0xFF0001FF, 0x01FFFFF4};
        for (int change = 0; change < 2; change++)
            ((uint8_t *)map)[dice_below(&dice, sizeof map)] = (uint8_t)dice_roll(&dice);
        struct table_bus tables = sample();
        struct spi_nor_part part = decode(tables, 0);
        cr_assert_eq(
            sector_map_decode(&tables.bus, map, 1 + dice_below(&dice, sizeof map / sizeof *map), &part), 0);
        for (size_t type = 0; type < SPI_NOR_ERASE_TYPES; type++) {
            if (sector_map_allows(&part, type, 0, part.size)) {
                expect_whole_erase(&part, part.erases[type].size, seed);
                allowed += part.region_count > 0;
            }
        }
    }
    cr_assert_gt(allowed, 100);
}
