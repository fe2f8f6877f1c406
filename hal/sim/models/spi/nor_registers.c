/* The registers of the SPI NOR model: status, errors, protection and the address mode. */
#include "hal/sim/models/spi/nor_internal.h"

enum { STATUS_BUSY = 0x01, STATUS_WRITE_ENABLED = 0x02 };

static bool is_spansion(const struct nor_model *nor)
{
    return nor->options.family != SPI_NOR_MODEL_PLAIN && nor->options.family != SPI_NOR_MODEL_MICRON;
}

bool nor_model_is_busy(const struct nor_model *nor)
{
    return spi_model_is_busy(&nor->base) || (nor->state.error && is_spansion(nor));
}

/* An error shows once the chip has given up. */
static uint8_t error_bit(const struct nor_model *nor, uint8_t of_program, uint8_t of_erase)
{
    if (!nor->state.error || spi_model_is_busy(&nor->base))
        return 0;
    return nor->state.error == NOR_MODEL_PROGRAM_ERROR ? of_program : of_erase;
}

static uint8_t status_of(const struct nor_model *nor, uint32_t die)
{
    uint8_t status = nor->state.protection | nor->options.other_status;
    if (nor->state.write_enabled)
        status |= STATUS_WRITE_ENABLED;
    if (die != nor->state.die)
        return status;
    if (is_spansion(nor) && nor->options.family != SPI_NOR_MODEL_S25FL_L)
        status |= error_bit(nor, 0x40, 0x20);
    return nor_model_is_busy(nor) ? status | STATUS_BUSY : status;
}

static int reply(const struct nor_model_request *request, uint8_t byte)
{
    spi_model_reply(request->message, &byte, 1);
    return 0;
}

int nor_model_read_status(struct nor_model *nor, const struct nor_model_request *request)
{
    return reply(request, status_of(nor, 0));
}

int nor_model_read_second_status(struct nor_model *nor, const struct nor_model_request *request)
{
    return reply(request, error_bit(nor, 0x20, 0x40));
}

int nor_model_read_flags(struct nor_model *nor, const struct nor_model_request *request)
{
    if (nor_model_is_busy(nor))
        return reply(request, 0);
    nor->state.flags_are_unread = false;
    return reply(request, 0x80 | (nor->state.erase.is_suspended ? 0x40 : 0) | error_bit(nor, 0x10, 0x20) |
                              (nor->state.was_refused ? 0x02 : 0));
}

/* Trying this command is the only way to learn the address mode, so a wrong length gets a floating line and
 * is no violation. */
int nor_model_read_register(struct nor_model *nor, const struct nor_model_request *request)
{
    const unsigned address_size = nor->state.in_four_byte_mode ? 4 : 3;
    const uint32_t address = spi_model_number(request->message, 1, address_size);
    const bool has_dummy = nor->options.family != SPI_NOR_MODEL_SEMPER || !(address & 0x800000);
    if (request->message->header.length != 1 + address_size + has_dummy)
        return reply(request, 0xFF);
    const size_t index = address % sizeof nor->options.registers;
    return reply(request,
                 index ? nor->options.registers[index] : status_of(nor, nor_model_die_at(nor, address)));
}

int nor_model_clear_error(struct nor_model *nor, const struct nor_model_request *request)
{
    (void)request;
    if (!spi_model_is_busy(&nor->base)) {
        nor->state.error = NOR_MODEL_NO_ERROR;
        nor->state.was_refused = false;
    }
    return 0;
}

int nor_model_set_write_enable(struct nor_model *nor, const struct nor_model_request *request)
{
    nor->state.write_enabled = request->opcode == 0x06;
    return 0;
}

static int require_write_enable(const struct nor_model *nor, const struct nor_model_request *request)
{
    if (nor->state.write_enabled)
        return 0;
    return chip_violation(nor->base.chip, "SPI NOR: command %02X without write enable", request->opcode);
}

int nor_model_use_write_enable(struct nor_model *nor, const struct nor_model_request *request)
{
    const int result = require_write_enable(nor, request);
    nor->state.write_enabled = false;
    return result;
}

/* On other chips the protection is somebody's choice, and a short write may clear QE. */
int nor_model_write_status(struct nor_model *nor, const struct nor_model_request *request)
{
    if (!nor->options.protection_is_volatile || request->message->length != 1)
        return chip_violation(nor->base.chip, "SPI NOR: a status write that the chip has no need of");
    const int result = nor_model_use_write_enable(nor, request);
    if (result < 0 || nor->base.board.write_protected)
        return result;
    /* While bit 7 is set, Atmel's chips let only that bit change. */
    const uint8_t changing = nor->state.protection & 0x80 ? 0x80 : 0xFF;
    nor->state.protection &= (uint8_t)(request->message->out[0] | ~changing);
    nor->state.erase.is_running = false;
    spi_model_become_busy(&nor->base, 5 * MILLISECOND);
    return 0;
}

int nor_model_unlock(struct nor_model *nor, const struct nor_model_request *request)
{
    if (!nor->options.powers_up_locked)
        return chip_violation(nor->base.chip, "SPI NOR: global unlock on a chip that has none");
    const int result = nor_model_use_write_enable(nor, request);
    nor->state.locked &= result < 0;
    return result;
}

int nor_model_set_address_mode(struct nor_model *nor, const struct nor_model_request *request)
{
    const bool is_semper = nor->options.family == SPI_NOR_MODEL_SEMPER;
    if ((!is_semper && !nor_model_has_reach(nor, SPI_NOR_MODEL_MODE)) ||
        request->opcode == (is_semper ? 0xE9 : 0xB8))
        return chip_violation(nor->base.chip,
                              "SPI NOR: the chip does not change to or from 4-byte mode by %02X",
                              request->opcode);
    const int result = is_semper ? 0 : require_write_enable(nor, request);
    if (result == 0)
        nor->state.in_four_byte_mode = request->opcode == 0xB7;
    return result;
}

int nor_model_write_bank(struct nor_model *nor, const struct nor_model_request *request)
{
    const bool is_extended = request->opcode == 0xC5;
    if (!nor_model_has_reach(nor, is_extended ? SPI_NOR_MODEL_EXTENDED : SPI_NOR_MODEL_BANK))
        return chip_violation(nor->base.chip, "SPI NOR: the chip has no register %02X", request->opcode);
    const int result = is_extended ? nor_model_use_write_enable(nor, request) : 0;
    if (result < 0)
        return result;
    const uint8_t value = request->message->out[0];
    nor->state.in_four_byte_mode = !is_extended && value & 0x80;
    nor->state.bank = is_extended ? value : value & 0x7FU;
    return 0;
}
