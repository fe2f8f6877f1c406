#include "hal/drivers/spi_nor/address.h"

#include "hal/drivers/spi_nor/opcodes.h"

#include <string.h>

enum { BANK_FOUR_BYTES = 0x80 };

/* 0 if it has none. */
static uint8_t wide_opcode_of(uint8_t erase)
{
    switch (erase) {
    case NOR_ERASE_4K:
        return NOR_ERASE_4K_WIDE;
    case NOR_ERASE_32K:
        return NOR_ERASE_32K_WIDE;
    case NOR_ERASE_SECTOR:
        return NOR_ERASE_SECTOR_WIDE;
    default:
        return 0;
    }
}

bool spi_nor_use_wide_opcodes(struct spi_nor_part *part)
{
    struct spi_nor_erase erases[SPI_NOR_ERASE_TYPES] = {0};
    bool has_one = false;
    for (size_t type = 0; type < SPI_NOR_ERASE_TYPES; type++) {
        erases[type].opcode = wide_opcode_of(part->erases[type].opcode);
        erases[type].size = erases[type].opcode ? part->erases[type].size : 0;
        has_one |= erases[type].size > 0;
    }
    if (has_one) {
        memcpy(part->erases, erases, sizeof erases);
        part->addressing = SPI_NOR_FOUR_BYTE_OPCODES;
    }
    return has_one;
}

static struct spi_header header_of(const struct spi_nor_part *part, uint8_t opcode, uint32_t address,
                                   unsigned dummy_size)
{
    const bool is_short =
        part->addressing == SPI_NOR_THREE_BYTES || part->addressing == SPI_NOR_EXTENDED_ADDRESS;
    return spi_addressed(opcode, address, is_short ? 3 : 4, dummy_size);
}

/* A Semper's fast read has a mode byte and a latency that can be set. Its plain read has neither. */
struct spi_header spi_nor_read_header(const struct spi_nor_part *part, uint32_t address)
{
    if (part->addressing != SPI_NOR_FOUR_BYTE_OPCODES)
        return header_of(part, NOR_FAST_READ, address, 1);
    if (part->traits & SPI_NOR_SEMPER)
        return header_of(part, NOR_READ_WIDE, address, 0);
    return header_of(part, NOR_FAST_READ_WIDE, address, 1);
}

struct spi_header spi_nor_program_header(const struct spi_nor_part *part, uint32_t address)
{
    return header_of(part, part->addressing == SPI_NOR_FOUR_BYTE_OPCODES ? NOR_PROGRAM_WIDE : NOR_PROGRAM,
                     address, 0);
}

struct spi_header spi_nor_erase_header(const struct spi_nor_part *part, struct spi_nor_erase erase,
                                       uint32_t address)
{
    return header_of(part, erase.opcode, address, 0);
}

/* Some chips change mode only while writing is enabled. `value` may be NULL. */
static int order_mode(struct spi_bus *bus, uint8_t opcode, const uint8_t *value)
{
    int result = spi_order(bus, spi_opcode(NOR_WRITE_ENABLE));
    if (result == 0)
        result = spi_send(bus, spi_opcode(opcode), value, value ? 1 : 0);
    return result < 0 ? result : spi_order(bus, spi_opcode(NOR_WRITE_DISABLE));
}

/* The status of a later die lies beyond the reach of three bytes, and has no 4-byte opcode. */
static bool needs_four_byte_mode(const struct spi_nor_part *part)
{
    return part->addressing == SPI_NOR_FOUR_BYTE_MODE || (part->dies > 1 && part->register_address_size != 4);
}

int spi_nor_enter_address_mode(struct spi_bus *bus, const struct spi_nor_part *part, uint32_t address)
{
    if (part->addressing == SPI_NOR_BANK_REGISTER)
        return order_mode(bus, NOR_WRITE_BANK, &(uint8_t){BANK_FOUR_BYTES});
    if (part->addressing == SPI_NOR_EXTENDED_ADDRESS)
        return order_mode(bus, NOR_WRITE_EXTENDED_ADDRESS, &(uint8_t){(uint8_t)(address >> 24)});
    return needs_four_byte_mode(part) ? order_mode(bus, NOR_ENTER_FOUR_BYTE_MODE, NULL) : 0;
}

static int order_usual_mode(struct spi_bus *bus, const struct spi_nor_part *part)
{
    if (part->addressing == SPI_NOR_BANK_REGISTER)
        return order_mode(bus, NOR_WRITE_BANK, &(uint8_t){0});
    if (part->addressing == SPI_NOR_EXTENDED_ADDRESS)
        return order_mode(bus, NOR_WRITE_EXTENDED_ADDRESS, &(uint8_t){0});
    if (part->traits & SPI_NOR_SEMPER)
        return order_mode(bus, NOR_SEMPER_LEAVE_FOUR_BYTE_MODE, NULL);
    /* Winbond keeps the last address's top byte even afterwards, hence the read of address 0. */
    const int result = spi_query(bus, spi_nor_read_header(part, 0));
    return result < 0 ? result : order_mode(bus, NOR_LEAVE_FOUR_BYTE_MODE, NULL);
}

/* Nothing answers these orders, so only the ID shows that the chip was there to hear them. */
int spi_nor_leave_address_mode(struct spi_bus *bus, const struct spi_nor_part *part)
{
    if (part->addressing != SPI_NOR_BANK_REGISTER && part->addressing != SPI_NOR_EXTENDED_ADDRESS &&
        !needs_four_byte_mode(part))
        return 0;
    const int result = order_usual_mode(bus, part);
    return result < 0 ? result : spi_nor_unless_gone(bus, part, 0);
}
