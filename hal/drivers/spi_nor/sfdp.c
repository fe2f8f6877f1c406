#include "hal/drivers/spi_nor/sfdp.h"

#include "hal/little_endian.h"
#include "hal/size.h"

#include <errno.h>
#include <string.h>

#define THREE_BYTE_REACH (16 * MIB)

enum { READ_SFDP = 0x5A, HEADER_SIZE = 8, BASIC_TABLE = 0xFF00, FOUR_BYTE_TABLE = 0xFF84 };

/* The basic table's dwords, numbered from 1 as the standard does. */
enum { DWORD_FEATURES = 1, DWORD_DENSITY = 2, DWORD_ERASES = 8, DWORD_PAGE = 11, LEAST_BASIC_LENGTH = 9 };
enum { ADDRESS_EITHER = 1, ADDRESS_FOUR_ONLY = 2 };

/* The four-byte table's. */
enum { DWORD_SUPPORT = 1, DWORD_ERASE_OPCODES = 2 };
enum { HAS_FAST_READ = 1 << 1, HAS_PROGRAM = 1 << 6, HAS_FIRST_ERASE = 1 << 9 };

enum {
    LEAST_SIZE_LOG2 = 16,
    MOST_SIZE_LOG2 = 32,
    LEAST_ERASE_LOG2 = 8,
    MOST_ERASE_LOG2 = 20,
    DEFAULT_PAGE_LOG2 = 8,
};

struct table {
    uint32_t length; /* In dwords, as far as they were read; 0 if the chip lacks the table. */
    uint32_t dwords[1 + DWORD_PAGE];
};

static int read_bytes(struct spi_bus *bus, uint32_t address, uint8_t *bytes, size_t length)
{
    return spi_receive(bus, spi_addressed(READ_SFDP, address, 3, 1), bytes, length);
}

static int read_dwords(struct spi_bus *bus, const uint8_t *header, struct table *table)
{
    const uint32_t address = little_endian_get(header + 4, 3);
    table->length = header[3] < DWORD_PAGE ? header[3] : DWORD_PAGE;
    for (uint32_t i = 0; i < table->length; i++) {
        uint8_t bytes[4];
        const int result = read_bytes(bus, address + 4 * i, bytes, sizeof bytes);
        if (result < 0)
            return result;
        table->dwords[1 + i] = little_endian_get(bytes, sizeof bytes);
    }
    return 0;
}

/* A chip may list several revisions of a table. The longest is the newest. */
static int read_tables(struct spi_bus *bus, struct table *basic, struct table *four_byte)
{
    uint8_t header[HEADER_SIZE];
    int result = read_bytes(bus, 0, header, sizeof header);
    if (result < 0 || memcmp(header, "SFDP", 4) != 0)
        return result;
    const uint32_t count = header[6] + 1U;
    for (uint32_t i = 1; i <= count && result == 0; i++) {
        result = read_bytes(bus, i * HEADER_SIZE, header, sizeof header);
        const int id = header[7] << 8 | header[0];
        struct table *table = id == BASIC_TABLE ? basic : four_byte;
        if (result == 0 && (id == BASIC_TABLE || id == FOUR_BYTE_TABLE) && header[3] > table->length)
            result = read_dwords(bus, header, table);
    }
    return result;
}

/* The density counts bits: one less than their number or, with bit 31 set, its power of two. */
static uint64_t size_of(uint32_t density)
{
    const uint32_t value = density & INT32_MAX;
    if (value == density)
        return (value + UINT64_C(1)) / 8;
    return value >= 3 && value - 3 <= MOST_SIZE_LOG2 ? UINT64_C(1) << (value - 3) : 0;
}

static bool has_an_erase(const struct spi_nor_part *part)
{
    for (size_t type = 0; type < SPI_NOR_ERASE_TYPES; type++)
        if (part->erases[type].size)
            return true;
    return false;
}

static void decode_erases(const struct table *basic, struct spi_nor_part *part)
{
    for (uint32_t type = 0; type < SPI_NOR_ERASE_TYPES; type++) {
        const uint32_t pair = basic->dwords[DWORD_ERASES + type / 2] >> 16 * (type % 2);
        const uint32_t size_log2 = pair & 0xFF;
        if (size_log2 >= LEAST_ERASE_LOG2 && size_log2 <= MOST_ERASE_LOG2 &&
            part->size % (1U << size_log2) == 0)
            part->erases[type] = (struct spi_nor_erase){1U << size_log2, (uint8_t)(pair >> 8)};
    }
}

static bool use_four_byte_opcodes(const struct table *four_byte, struct spi_nor_part *part)
{
    const uint32_t support = four_byte->dwords[DWORD_SUPPORT];
    struct spi_nor_part changed = *part;
    for (uint32_t type = 0; type < SPI_NOR_ERASE_TYPES; type++) {
        changed.erases[type].opcode = (uint8_t)(four_byte->dwords[DWORD_ERASE_OPCODES] >> 8 * type);
        if (!(support & (uint32_t)HAS_FIRST_ERASE << type))
            changed.erases[type].size = 0;
    }
    if (four_byte->length < DWORD_ERASE_OPCODES || !(support & HAS_FAST_READ) || !(support & HAS_PROGRAM) ||
        !has_an_erase(&changed))
        return false;
    *part = changed;
    return true;
}

static int decode(const struct table *basic, const struct table *four_byte, struct spi_nor_part *part)
{
    part->size = size_of(basic->dwords[DWORD_DENSITY]);
    part->page_size =
        1U << (basic->length >= DWORD_PAGE ? basic->dwords[DWORD_PAGE] >> 4 & 0xF : DEFAULT_PAGE_LOG2);
    decode_erases(basic, part);
    if (basic->length < LEAST_BASIC_LENGTH || part->size < 1U << LEAST_SIZE_LOG2 || !has_an_erase(part))
        return -EMEDIUMTYPE;

    const uint32_t address_bytes = basic->dwords[DWORD_FEATURES] >> 17 & 3;
    if (address_bytes == ADDRESS_FOUR_ONLY)
        part->addressing = SPI_NOR_FOUR_BYTES;
    else if (part->size <= THREE_BYTE_REACH)
        part->addressing = SPI_NOR_THREE_BYTES;
    else if (use_four_byte_opcodes(four_byte, part))
        part->addressing = SPI_NOR_FOUR_BYTE_OPCODES;
    else if (address_bytes == ADDRESS_EITHER)
        part->addressing = SPI_NOR_FOUR_BYTE_MODE;
    else
        return -EMEDIUMTYPE;
    return 0;
}

int sfdp_read(struct spi_bus *bus, struct spi_nor_part *part)
{
    struct table basic = {0};
    struct table four_byte = {0};
    struct spi_nor_part decoded = *part;
    int result = read_tables(bus, &basic, &four_byte);
    if (result == 0)
        result = decode(&basic, &four_byte, &decoded);
    if (result == 0)
        *part = decoded;
    return result;
}
