#include "hal/drivers/spi_nor/commands.h"

#include <errno.h>
#include <string.h>
#include <sys/param.h>

#define PROGRAM_TIMEOUT (100 * MILLISECOND)
#define ERASE_TIMEOUT (20 * SECOND)
#define PROGRAM_FIRST_POLL (50 * MICROSECOND)
#define ERASE_FIRST_POLL MILLISECOND

enum opcode {
    PROGRAM = 0x02,
    WRITE_DISABLE = 0x04,
    READ_STATUS = 0x05,
    WRITE_ENABLE = 0x06,
    FAST_READ = 0x0B,
    FAST_READ_FOUR_BYTE = 0x0C,
    PROGRAM_FOUR_BYTE = 0x12,
    GLOBAL_UNLOCK = 0x98,
    ENTER_FOUR_BYTE_MODE = 0xB7,
    LEAVE_FOUR_BYTE_MODE = 0xE9,
};

enum { STATUS_BUSY = 0x01, STATUS_WRITE_ENABLED = 0x02 };
enum { VERIFY_CHUNK = 2048 };

/* A program or an erase, and what it should leave. */
struct change {
    struct spi_header header;
    uint32_t address;
    const uint8_t *data; /* NULL for an erase. */
    uint32_t length;
};

static struct spi_header header_for(const struct spi_nor *nor, uint8_t opcode, uint32_t address,
                                    unsigned dummy_size)
{
    return spi_addressed(opcode, address, nor->part.addressing == SPI_NOR_THREE_BYTES ? 3 : 4, dummy_size);
}

/* Returns `otherwise` if the chip still gives its ID. */
static int unless_gone(const struct spi_nor *nor, int otherwise)
{
    uint8_t id[SPI_NOR_ID_SIZE];
    const int result = spi_nor_read_id(nor->bus, id);
    if (result < 0)
        return result;
    return memcmp(id, nor->part.id, sizeof id) == 0 ? otherwise : -ENODEV;
}

static int enable_writing(const struct spi_nor *nor)
{
    int status = spi_order(nor->bus, spi_opcode(WRITE_ENABLE));
    if (status == 0)
        status = spi_query(nor->bus, spi_opcode(READ_STATUS));
    if (status < 0)
        return status;
    return status & STATUS_WRITE_ENABLED ? 0 : unless_gone(nor, -EROFS);
}

static int read_bytes(const struct spi_nor *nor, uint32_t address, uint8_t *data, uint32_t length)
{
    const uint8_t opcode =
        nor->part.addressing == SPI_NOR_FOUR_BYTE_OPCODES ? FAST_READ_FOUR_BYTE : FAST_READ;
    int result = 0;
    for (uint32_t done = 0, piece; done < length && result == 0; done += piece) {
        piece = MIN(length - done, nor->bus->max_length);
        result = spi_receive(nor->bus, header_for(nor, opcode, address + done, 1), data + done, piece);
    }
    /* Unplugged, a chip would pass for erased. */
    if (result == 0 && length > 0 && spi_is_silence(data + length - 1, 1))
        return unless_gone(nor, 0);
    return result;
}

/* Some chips change mode only while writing is enabled. */
static int order_mode(const struct spi_nor *nor, uint8_t opcode)
{
    int result = spi_order(nor->bus, spi_opcode(WRITE_ENABLE));
    if (result == 0)
        result = spi_order(nor->bus, spi_opcode(opcode));
    return result < 0 ? result : spi_order(nor->bus, spi_opcode(WRITE_DISABLE));
}

/* Four-byte mode outlives this process, and a boot ROM cannot read a chip that is in it. So it lasts for one
 * sequence. Winbond keeps the last address's top byte even afterwards, hence the read of address 0. */
static int leave_four_byte_mode(const struct spi_nor *nor)
{
    uint8_t first;
    const int result = read_bytes(nor, 0, &first, 1);
    return result < 0 ? result : order_mode(nor, LEAVE_FOUR_BYTE_MODE);
}

int spi_nor_wait_until_idle(struct spi_bus *bus)
{
    return spi_wait(bus, spi_opcode(READ_STATUS), 0, ERASE_TIMEOUT);
}

static int begin_sequence(const struct spi_nor *nor)
{
    const int status = nor->may_be_busy ? spi_nor_wait_until_idle(nor->bus) : 0;
    if (status < 0)
        return status;
    return nor->part.addressing == SPI_NOR_FOUR_BYTE_MODE ? order_mode(nor, ENTER_FOUR_BYTE_MODE) : 0;
}

static int end_sequence(struct spi_nor *nor, int result)
{
    nor->may_be_busy = result < 0 && result != -EIO && result != -EROFS;
    if (nor->may_be_busy || nor->part.addressing != SPI_NOR_FOUR_BYTE_MODE)
        return result;
    const int left = leave_four_byte_mode(nor);
    return left < 0 ? left : result;
}

/* Returns 1 if the chip holds what the change should leave, else 0. */
static int took_effect(const struct spi_nor *nor, const struct change *change)
{
    uint8_t found[VERIFY_CHUNK];
    for (uint32_t done = 0, piece; done < change->length; done += piece) {
        piece = MIN(change->length - done, sizeof found);
        const int result = read_bytes(nor, change->address + done, found, piece);
        if (result < 0)
            return result;
        for (uint32_t i = 0; i < piece; i++)
            if (found[i] != (change->data ? change->data[done + i] : 0xFF))
                return 0;
    }
    return 1;
}

/* Returns the status just after the command. */
static int start_change(const struct spi_nor *nor, const struct change *change)
{
    int result = enable_writing(nor);
    if (result == 0)
        result = spi_send(nor->bus, change->header, change->data, change->data ? change->length : 0);
    return result < 0 ? result : spi_query(nor->bus, spi_opcode(READ_STATUS));
}

/* A protected chip ignores the command without a word. Protection that the status does not show, such as a
 * lock on one sector, is known by the chip never having been busy. */
static int make_change(const struct spi_nor *nor, const struct change *change)
{
    const int status = start_change(nor, change);
    int result = status;
    if (status >= 0 && status & STATUS_BUSY)
        result = change->data
                     ? spi_wait(nor->bus, spi_opcode(READ_STATUS), PROGRAM_FIRST_POLL, PROGRAM_TIMEOUT)
                     : spi_wait(nor->bus, spi_opcode(READ_STATUS), ERASE_FIRST_POLL, ERASE_TIMEOUT);
    if (result >= 0)
        result = took_effect(nor, change);
    if (result != 0)
        return result < 0 ? result : 0;
    const bool was_ignored = status & SPI_NOR_STATUS_PROTECTED || !(status & STATUS_BUSY);
    return unless_gone(nor, was_ignored ? -EROFS : -EIO);
}

int spi_nor_unlock(struct spi_nor *nor)
{
    const int result = enable_writing(nor);
    return result < 0 ? result : spi_order(nor->bus, spi_opcode(GLOBAL_UNLOCK));
}

int spi_nor_read(struct spi_nor *nor, uint32_t address, uint8_t *data, uint32_t length)
{
    const int result = begin_sequence(nor);
    return end_sequence(nor, result < 0 ? result : read_bytes(nor, address, data, length));
}

int spi_nor_program(struct spi_nor *nor, uint32_t address, const uint8_t *data, uint32_t length)
{
    const uint8_t opcode = nor->part.addressing == SPI_NOR_FOUR_BYTE_OPCODES ? PROGRAM_FOUR_BYTE : PROGRAM;
    const uint32_t page_size = nor->part.page_size;
    int result = begin_sequence(nor);
    for (uint32_t done = 0, piece; done < length && result == 0; done += piece) {
        const uint32_t start = address + done;
        piece = MIN(length - done, page_size - start % page_size);
        piece = MIN(piece, nor->bus->max_length);
        result =
            make_change(nor, &(struct change){header_for(nor, opcode, start, 0), start, data + done, piece});
    }
    return end_sequence(nor, result);
}

int spi_nor_erase(struct spi_nor *nor, uint32_t address, struct spi_nor_erase erase)
{
    const struct change change = {header_for(nor, erase.opcode, address, 0), address, NULL, erase.size};
    const int result = begin_sequence(nor);
    return end_sequence(nor, result < 0 ? result : make_change(nor, &change));
}
