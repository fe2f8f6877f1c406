#include "hal/drivers/spi_nor/commands.h"

#include "hal/blank.h"
#include "hal/drivers/spi_nor/address.h"
#include "hal/drivers/spi_nor/opcodes.h"

#include <errno.h>
#include <string.h>
#include <sys/param.h>

/* On Atmel's chips the first write may only clear the bit that guards the others. */
enum { UNLOCKING_WRITES = 2 };

/* Returns 1 if the latch is then set. */
static int try_enabling(const struct spi_nor *nor)
{
    int status = spi_order(nor->bus, spi_opcode(NOR_WRITE_ENABLE));
    if (status == 0)
        status = spi_query(nor->bus, spi_opcode(NOR_READ_STATUS));
    if (status < 0)
        return status;
    return status == NOR_STATUS_OF_NO_CHIP ? -ENODEV : (status & NOR_STATUS_WRITE_ENABLED) != 0;
}

/* Some chips give no ID while suspended. But one that takes programs then shows its latch, as no idle line
 * can. */
static int unless_gone(const struct spi_nor *nor, int otherwise)
{
    if (!nor->is_suspended || !nor->part.suspend.allows_programs)
        return spi_nor_unless_gone(nor->bus, &nor->part, otherwise);
    int result = try_enabling(nor);
    if (result == 0)
        return -ENODEV;
    if (result > 0)
        result = spi_order(nor->bus, spi_opcode(NOR_WRITE_DISABLE));
    return result < 0 ? result : otherwise;
}

static int enable_writing(const struct spi_nor *nor)
{
    const int result = try_enabling(nor);
    return result == 0 ? unless_gone(nor, -EROFS) : MIN(result, 0);
}

int spi_nor_read(const struct spi_nor *nor, uint32_t address, uint8_t *data, uint32_t length)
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

/* Returns 1 if the die is busy and the caller will not wait. */
static int let_rest(struct spi_nor *nor, uint32_t die, bool waits)
{
    struct spi_nor_outcome outcome = {0};
    const int result = waits ? spi_nor_await(nor->bus, &nor->part, die, SPI_NOR_ERASE_PATIENCE, &outcome)
                             : spi_nor_poll(nor->bus, &nor->part, die, &outcome);
    nor->status = outcome.status;
    return result;
}

/* A chip that stays locked can still be read. */
static int settle_first_die(struct spi_nor *nor, bool waits)
{
    int result = let_rest(nor, 0, waits);
    if (result == 0 && nor->part.suspend.resume_opcode) {
        result = spi_nor_resume(nor);
        if (result == 0)
            result = let_rest(nor, 0, waits);
    }
    if (result == 0 && nor->stays_unlocked)
        result = unlock(nor, nor->status);
    return result == -EROFS ? 0 : result;
}

static int begin_sequence(struct spi_nor *nor, uint32_t address, bool waits)
{
    int result = nor->is_settled ? 0 : settle_first_die(nor, waits);
    if (result == 0)
        result = spi_nor_enter_address_mode(nor->bus, &nor->part, address);
    for (uint32_t die = 1; die < nor->part.dies && !nor->is_settled && result == 0; die++)
        result = let_rest(nor, die, waits);
    nor->is_settled = nor->is_in_sequence = result == 0;
    nor->sequence_address = address;
    return result;
}

bool spi_nor_share_a_mode(const struct spi_nor *nor, uint32_t address, uint32_t other)
{
    return nor->part.addressing != SPI_NOR_EXTENDED_ADDRESS ||
           address / SPI_NOR_THREE_BYTE_REACH == other / SPI_NOR_THREE_BYTE_REACH;
}

int spi_nor_begin(struct spi_nor *nor, uint32_t address)
{
    if (nor->is_in_sequence && spi_nor_share_a_mode(nor, address, nor->sequence_address))
        return 0;
    return begin_sequence(nor, address, false);
}

int spi_nor_end(struct spi_nor *nor, int result)
{
    const bool is_idle = result >= 0 || result == -EIO || result == -EROFS;
    nor->is_settled &= is_idle && result != -EROFS;
    if (is_idle && nor->is_suspended)
        return result;
    const int left = is_idle ? spi_nor_leave_address_mode(nor->bus, &nor->part) : result;
    nor->is_settled &= left == 0;
    nor->is_in_sequence = nor->is_suspended = false;
    return left < 0 ? left : result;
}

int spi_nor_settle(struct spi_nor *nor)
{
    nor->is_settled = false;
    const int result = begin_sequence(nor, 0, true);
    return spi_nor_end(nor, result < 0 ? result : await_die(nor, 0));
}

/* ---- Changes ---- */

static int poll_once(struct spi_nor *nor, struct spi_nor_change *change)
{
    const uint32_t die = (uint32_t)(change->address / (nor->part.size / nor->part.dies));
    const int result = spi_nor_poll(nor->bus, &nor->part, die, &change->outcome);
    nor->status = change->outcome.status;
    return result;
}

int spi_nor_start(struct spi_nor *nor, struct spi_header header, struct spi_nor_change *change)
{
    int result = enable_writing(nor);
    if (result == 0)
        result = spi_send(nor->bus, header, change->data, change->data ? change->length : 0);
    return result < 0 ? result : poll_once(nor, change);
}

int spi_nor_poll_change(struct spi_nor *nor, struct spi_nor_change *change)
{
    const int result = poll_once(nor, change);
    change->outcome.worked |= result > 0;
    return result;
}

/* A chip that ignores the suspend is free once its erase has ended, so it gets an erase's patience. */
int spi_nor_suspend(struct spi_nor *nor, struct spi_nor_change *erase)
{
    const struct spi_nor_suspend *suspend = &nor->part.suspend;
    const struct spi_nor_patience patience = {suspend->latency, SPI_NOR_ERASE_PATIENCE.timeout};
    nor->is_suspended = true;
    const int result = spi_order(nor->bus, spi_opcode(suspend->opcode));
    return result < 0 ? result : spi_nor_await(nor->bus, &nor->part, 0, patience, &erase->outcome);
}

int spi_nor_resume(struct spi_nor *nor)
{
    nor->is_suspended = false;
    return spi_order(nor->bus, spi_opcode(nor->part.suspend.resume_opcode));
}

/* Returns 1 if the chip holds what the change should leave, else 0. */
static int took_effect(const struct spi_nor *nor, const struct spi_nor_change *change, uint32_t offset,
                       uint32_t length)
{
    uint8_t found[SPI_NOR_LONGEST_CHECK];
    const int result = spi_nor_read(nor, change->address + offset, found, length);
    if (result < 0)
        return result;
    return change->data ? memcmp(found, change->data + offset, length) == 0 : bytes_are_blank(found, length);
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

int spi_nor_judge(const struct spi_nor *nor, const struct spi_nor_change *change, uint32_t offset,
                  uint32_t length)
{
    const int result = change->outcome.failed ? 0 : took_effect(nor, change, offset, length);
    if (result != 0)
        return MIN(result, 0);
    return unless_gone(nor, was_refused(&nor->part, &change->outcome) ? -EROFS : -EIO);
}
