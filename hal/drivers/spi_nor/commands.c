#include "hal/drivers/spi_nor/commands.h"

#include "hal/drivers/spi_nor/address.h"
#include "hal/drivers/spi_nor/opcodes.h"
#include "hal/drivers/spi_nor/sector_map.h"
#include "hal/drivers/spi_nor/status.h"

#include <errno.h>
#include <sys/param.h>

enum { VERIFY_CHUNK = 2048 };

/* On Atmel's chips the first write may only clear the bit that guards the others. */
enum { UNLOCKING_WRITES = 2 };

/* A program or an erase, and what it should leave. */
struct change {
    uint32_t address;
    const uint8_t *data; /* NULL for an erase. */
    uint32_t length;
    struct spi_nor_outcome outcome;
};

static int unless_gone(const struct spi_nor *nor, int otherwise)
{
    return spi_nor_unless_gone(nor->bus, &nor->part, otherwise);
}

static int enable_writing(const struct spi_nor *nor)
{
    int status = spi_order(nor->bus, spi_opcode(NOR_WRITE_ENABLE));
    if (status == 0)
        status = spi_query(nor->bus, spi_opcode(NOR_READ_STATUS));
    if (status < 0)
        return status;
    return status & NOR_STATUS_WRITE_ENABLED ? 0 : unless_gone(nor, -EROFS);
}

static int read_bytes(const struct spi_nor *nor, uint32_t address, uint8_t *data, uint32_t length)
{
    int result = 0;
    for (uint32_t done = 0, piece; done < length && result == 0; done += piece) {
        piece = MIN(length - done, nor->bus->max_length);
        result = spi_receive(nor->bus, spi_nor_read_header(&nor->part, address + done), data + done, piece);
    }
    /* Unplugged, a chip would pass for erased. */
    if (result == 0 && length > 0 && spi_is_silence(data + length - 1, 1))
        return unless_gone(nor, 0);
    return result;
}

/* ---- Sequences ---- */

/* Returns its status. */
static int await_die(const struct spi_nor *nor, uint32_t die)
{
    struct spi_nor_outcome outcome = {0};
    const int result = spi_nor_await(nor->bus, &nor->part, die, SPI_NOR_ERASE_PATIENCE, &outcome);
    return result < 0 ? result : outcome.status;
}

static int unlock(const struct spi_nor *nor, int status)
{
    if (nor->part.traits & SPI_NOR_UNLOCKS_BY_COMMAND) {
        const int result = enable_writing(nor);
        return result < 0 ? result : spi_order(nor->bus, spi_opcode(NOR_GLOBAL_UNLOCK));
    }
    for (int i = 0; i < UNLOCKING_WRITES && status >= 0 && spi_nor_is_protected(&nor->part, (uint8_t)status);
         i++) {
        status = enable_writing(nor);
        if (status == 0)
            status = spi_send(nor->bus, spi_opcode(NOR_WRITE_STATUS), &(uint8_t){0}, 1);
        if (status == 0)
            status = await_die(nor, 0);
    }
    return MIN(status, 0);
}

/* A chip that stays locked can still be read. */
static int settle_first_die(const struct spi_nor *nor)
{
    const int status = await_die(nor, 0);
    const int result = status >= 0 && nor->stays_unlocked ? unlock(nor, status) : status;
    return result == -EROFS ? 0 : MIN(result, 0);
}

static int begin_sequence(const struct spi_nor *nor, uint32_t address)
{
    int result = nor->is_settled ? 0 : settle_first_die(nor);
    if (result == 0)
        result = spi_nor_enter_address_mode(nor->bus, &nor->part, address);
    for (uint32_t die = 1; die < nor->part.dies && !nor->is_settled && result >= 0; die++)
        result = await_die(nor, die);
    return MIN(result, 0);
}

static int end_sequence(struct spi_nor *nor, int result)
{
    const bool is_idle = result >= 0 || result == -EIO || result == -EROFS;
    const int left = is_idle ? spi_nor_leave_address_mode(nor->bus, &nor->part) : result;
    nor->is_settled = left == 0 && result != -EROFS;
    return left < 0 ? left : result;
}

int spi_nor_settle(struct spi_nor *nor)
{
    nor->is_settled = false;
    const int result = begin_sequence(nor, 0);
    return end_sequence(nor, result < 0 ? result : await_die(nor, 0));
}

int spi_nor_read(struct spi_nor *nor, uint32_t address, uint8_t *data, uint32_t length)
{
    const int result = begin_sequence(nor, address);
    return end_sequence(nor, result < 0 ? result : read_bytes(nor, address, data, length));
}

/* ---- Changes ---- */

/* Sends one of the change's commands, and waits for it. */
static int run(const struct spi_nor *nor, struct spi_header header, struct change *change)
{
    const uint32_t die = (uint32_t)(change->address / (nor->part.size / nor->part.dies));
    int result = enable_writing(nor);
    if (result == 0)
        result = spi_send(nor->bus, header, change->data, change->data ? change->length : 0);
    if (result < 0)
        return result;
    return spi_nor_await(nor->bus, &nor->part, die,
                         change->data ? SPI_NOR_PROGRAM_PATIENCE : SPI_NOR_ERASE_PATIENCE, &change->outcome);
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

/* Whether protection, and not wear, stopped a change. Only Micron's chips say which. Another that set to work
 * on it was not protected there. Protection that the status does not show, such as a lock on one sector, is
 * known by the chip never having been busy, unless it programs too quickly for that to be seen. */
static bool was_refused(const struct spi_nor_part *part, const struct spi_nor_outcome *outcome)
{
    if (outcome->failed && part->traits & SPI_NOR_FAILS_IN_FLAGS)
        return outcome->refused;
    if (outcome->worked)
        return false;
    if (spi_nor_is_protected(part, outcome->status))
        return true;
    return !outcome->was_busy && !outcome->failed && !(part->traits & SPI_NOR_PROGRAMS_BYTES);
}

static int judge(const struct spi_nor *nor, const struct change *change)
{
    const int result = change->outcome.failed ? 0 : took_effect(nor, change);
    if (result != 0)
        return MIN(result, 0);
    return unless_gone(nor, was_refused(&nor->part, &change->outcome) ? -EROFS : -EIO);
}

int spi_nor_program(struct spi_nor *nor, uint32_t address, const uint8_t *data, uint32_t length)
{
    const uint32_t page_size = nor->part.page_size;
    int result = begin_sequence(nor, address);
    for (uint32_t done = 0, piece; done < length && result == 0; done += piece) {
        piece = MIN(length - done, page_size - (address + done) % page_size);
        piece = MIN(piece, nor->bus->max_length);
        struct change change = {.address = address + done, .data = data + done, .length = piece};
        result = run(nor, spi_nor_program_header(&nor->part, change.address), &change);
        if (result == 0)
            result = judge(nor, &change);
    }
    return end_sequence(nor, result);
}

static int erase_sectors_of_type(const struct spi_nor *nor, size_t type, struct change *change)
{
    const struct spi_nor_erase erase = nor->part.erases[type];
    int result = 0;
    for (uint32_t done = 0; done < change->length && result == 0 && !change->outcome.failed;
         done += erase.size) {
        uint32_t address;
        if (sector_map_needs(&nor->part, change->length, type, change->address + done, &address))
            result = run(nor, spi_nor_erase_header(&nor->part, erase, address), change);
    }
    return result;
}

int spi_nor_erase(struct spi_nor *nor, uint32_t address, uint32_t size)
{
    struct change change = {.address = address, .length = size};
    int result = begin_sequence(nor, address);
    for (size_t type = 0; type < SPI_NOR_ERASE_TYPES && result == 0; type++)
        if (nor->part.erases[type].size > 0)
            result = erase_sectors_of_type(nor, type, &change);
    return end_sequence(nor, result < 0 ? result : judge(nor, &change));
}
