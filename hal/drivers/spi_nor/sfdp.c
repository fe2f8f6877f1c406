#include "hal/drivers/spi_nor/sfdp.h"

#include "hal/drivers/spi_nor/address.h"
#include "hal/drivers/spi_nor/opcodes.h"
#include "hal/drivers/spi_nor/sector_map.h"
#include "hal/little_endian.h"

#include <errno.h>
#include <string.h>

enum { HEADER_SIZE = 8, BASIC_TABLE = 0xFF00, SECTOR_MAP = 0xFF81, FOUR_BYTE_TABLE = 0xFF84 };

/* The basic table's dwords, numbered from 1 as the standard does. */
enum { DWORD_FEATURES = 1, DWORD_DENSITY = 2, DWORD_ERASES = 8, DWORD_PAGE = 11, DWORD_METHODS = 16 };
enum { LEAST_BASIC_LENGTH = 9, HAS_WRITE_BUFFER = 1 << 2, ADDRESS_EITHER = 1, ADDRESS_FOUR_ONLY = 2 };

/* What the first of these says of an erase that is suspended. */
enum { DWORD_SUSPEND = 12, DWORD_SUSPEND_OPCODES = 13 };
enum { PROGRAMS_ELSEWHERE = 1 << 5, READS_ELSEWHERE = 1 << 6, NO_FURTHER_RULES = 1 << 7 };

/* The methods of reaching past 16 MiB. A mode is changed with or without write enable. */
enum {
    LEAVES_MODE = 3 << 14,
    ENTERS_MODE = 3 << 24,
    HAS_EXTENDED_ADDRESS = 1 << 26,
    HAS_BANK_REGISTER = 1 << 27,
    HAS_WIDE_OPCODES = 1 << 29,
    IS_ALWAYS_FOUR = 1 << 30,
};

/* The four-byte table's. */
enum { DWORD_SUPPORT = 1, DWORD_ERASE_OPCODES = 2 };
enum { HAS_FAST_READ = 1 << 1, HAS_PROGRAM = 1 << 6, HAS_FIRST_ERASE = 1 << 9 };

enum {
    LEAST_SIZE_LOG2 = 16,
    MOST_SIZE_LOG2 = 32,
    LEAST_ERASE_LOG2 = 8,
    MOST_ERASE_LOG2 = 20,
    USUAL_PAGE_SIZE = 256,
};

struct table {
    uint32_t length; /* In dwords; 0 if the chip lacks the table. */
    uint32_t dwords[1 + UINT8_MAX];
};

struct tables {
    struct table basic, four_byte, sector_map;
};

static int read_bytes(struct spi_bus *bus, uint32_t address, uint8_t *bytes, size_t length)
{
    return spi_receive(bus, spi_addressed(NOR_READ_SFDP, address, 3, 1), bytes, length);
}

static int read_dwords(struct spi_bus *bus, const uint8_t *header, struct table *table)
{
    const uint32_t address = little_endian_get(header + 4, 3);
    table->length = header[3];
    for (uint32_t i = 0; i < table->length; i++) {
        uint8_t bytes[4];
        const int result = read_bytes(bus, address + 4 * i, bytes, sizeof bytes);
        if (result < 0)
            return result;
        table->dwords[1 + i] = little_endian_get(bytes, sizeof bytes);
    }
    return 0;
}

/* NULL for one that is of no use here. */
static struct table *table_with_id(struct tables *tables, int id)
{
    if (id == BASIC_TABLE)
        return &tables->basic;
    if (id == FOUR_BYTE_TABLE)
        return &tables->four_byte;
    return id == SECTOR_MAP ? &tables->sector_map : NULL;
}

/* A chip may list several revisions of a table. The longest is the newest. */
static int read_tables(struct spi_bus *bus, struct tables *tables)
{
    uint8_t header[HEADER_SIZE];
    int result = read_bytes(bus, 0, header, sizeof header);
    if (result < 0 || memcmp(header, "SFDP", 4) != 0)
        return result;
    const uint32_t count = header[6] + 1U;
    for (uint32_t i = 1; i <= count && result == 0; i++) {
        result = read_bytes(bus, i * HEADER_SIZE, header, sizeof header);
        struct table *table = table_with_id(tables, header[7] << 8 | header[0]);
        if (result == 0 && table && header[3] > table->length)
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

/* Some tables list the 3-byte opcode of an erase by mistake. For 32 KiB the right one differs by maker. */
static struct spi_nor_erase corrected(struct spi_nor_erase erase)
{
    if (erase.opcode == NOR_ERASE_4K)
        erase.opcode = NOR_ERASE_4K_WIDE;
    if (erase.opcode == NOR_ERASE_SECTOR)
        erase.opcode = NOR_ERASE_SECTOR_WIDE;
    if (erase.opcode == NOR_ERASE_32K)
        erase.size = 0;
    return erase;
}

static bool use_four_byte_table(const struct table *four_byte, struct spi_nor_part *part)
{
    const uint32_t support = four_byte->dwords[DWORD_SUPPORT];
    struct spi_nor_part changed = *part;
    changed.addressing = SPI_NOR_FOUR_BYTE_OPCODES;
    for (uint32_t type = 0; type < SPI_NOR_ERASE_TYPES; type++) {
        const uint32_t size = support & (uint32_t)HAS_FIRST_ERASE << type ? part->erases[type].size : 0;
        changed.erases[type] = corrected(
            (struct spi_nor_erase){size, (uint8_t)(four_byte->dwords[DWORD_ERASE_OPCODES] >> 8 * type)});
    }
    if (four_byte->length < DWORD_ERASE_OPCODES || !(support & HAS_FAST_READ) || !(support & HAS_PROGRAM) ||
        !has_an_erase(&changed))
        return false;
    *part = changed;
    return true;
}

/* For a large chip without a usable four-byte table. One that names no method is taken to have the usual one.
 */
static int choose_four_byte_method(const struct table *basic, bool takes_either, struct spi_nor_part *part)
{
    const uint32_t listed = basic->length >= DWORD_METHODS ? basic->dwords[DWORD_METHODS] : 0;
    const uint32_t methods = listed == UINT32_MAX ? 0 : listed;
    const bool has_mode = methods & ENTERS_MODE && methods & LEAVES_MODE;
    if ((part->traits & SPI_NOR_WIDE_OPCODES || (methods & HAS_WIDE_OPCODES && !has_mode)) &&
        spi_nor_use_wide_opcodes(part))
        return 0;
    const bool has_other = methods & (HAS_BANK_REGISTER | HAS_EXTENDED_ADDRESS | IS_ALWAYS_FOUR);
    if (has_mode || (takes_either && !has_other))
        part->addressing = SPI_NOR_FOUR_BYTE_MODE;
    else if (methods & HAS_BANK_REGISTER)
        part->addressing = SPI_NOR_BANK_REGISTER;
    else if (methods & HAS_EXTENDED_ADDRESS)
        part->addressing = SPI_NOR_EXTENDED_ADDRESS;
    else if (methods & IS_ALWAYS_FOUR)
        part->addressing = SPI_NOR_FOUR_BYTES;
    else
        return -EMEDIUMTYPE;
    return 0;
}

/* The first revision tells only whether there is a page at all. */
static uint32_t page_size_of(const struct table *basic)
{
    if (basic->length >= DWORD_PAGE)
        return 1U << (basic->dwords[DWORD_PAGE] >> 4 & 0xF);
    return basic->dwords[DWORD_FEATURES] & HAS_WRITE_BUFFER ? USUAL_PAGE_SIZE : 1;
}

/* Only the known opcodes are believed: a damaged table could name one that erases the chip. */
static struct spi_nor_suspend suspend_of(const struct table *basic)
{
    static const uint64_t units[] = {128, MICROSECOND, 8 * MICROSECOND, 64 * MICROSECOND};
    const uint32_t rules = basic->dwords[DWORD_SUSPEND], opcodes = basic->dwords[DWORD_SUSPEND_OPCODES];
    const uint8_t opcode = (uint8_t)(opcodes >> 24), resume_opcode = (uint8_t)(opcodes >> 16);
    const bool is_known = (opcode == NOR_SUSPEND && resume_opcode == NOR_RESUME) ||
                          (opcode == NOR_OTHER_SUSPEND && resume_opcode == NOR_OTHER_RESUME);
    if (basic->length < DWORD_SUSPEND_OPCODES || rules >> 31 || !is_known)
        return (struct spi_nor_suspend){0};
    return (struct spi_nor_suspend){.opcode = opcode,
                                    .resume_opcode = resume_opcode,
                                    .allows_reads = rules & READS_ELSEWHERE,
                                    .allows_programs = rules & PROGRAMS_ELSEWHERE && rules & NO_FURTHER_RULES,
                                    .latency = ((rules >> 24 & 0x1F) + 1) * units[rules >> 29 & 3],
                                    .least_run = ((rules >> 20 & 0xF) + 1) * (64 * MICROSECOND)};
}

static int decode(const struct tables *tables, struct spi_nor_part *part)
{
    const struct table *basic = &tables->basic;
    part->size = size_of(basic->dwords[DWORD_DENSITY]);
    part->page_size = page_size_of(basic);
    part->suspend = suspend_of(basic);
    decode_erases(basic, part);
    if (basic->length < LEAST_BASIC_LENGTH || part->size < 1U << LEAST_SIZE_LOG2 || !has_an_erase(part))
        return -EMEDIUMTYPE;

    const uint32_t address_bytes = basic->dwords[DWORD_FEATURES] >> 17 & 3;
    if (address_bytes == ADDRESS_FOUR_ONLY)
        part->addressing = SPI_NOR_FOUR_BYTES;
    else if (part->size <= SPI_NOR_THREE_BYTE_REACH)
        part->addressing = SPI_NOR_THREE_BYTES;
    else if (!use_four_byte_table(&tables->four_byte, part))
        return choose_four_byte_method(basic, address_bytes == ADDRESS_EITHER, part);
    return 0;
}

int sfdp_read(struct spi_bus *bus, struct spi_nor_part *part)
{
    struct tables tables = {0};
    struct spi_nor_part decoded = *part;
    int result = read_tables(bus, &tables);
    if (result == 0)
        result = decode(&tables, &decoded);
    if (result == 0)
        result = sector_map_decode(bus, tables.sector_map.dwords + 1, tables.sector_map.length, &decoded);
    if (result == 0)
        *part = decoded;
    return result;
}
