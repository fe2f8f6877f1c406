/* The reads, programs and erases of the SPI NOR model. */
#include "hal/sim/models/spi/nor_internal.h"

#include "hal/blank.h"
#include "hal/sim/emulator/array.h"

#include <errno.h>
#include <sys/param.h>

enum { SEMPER_ECC_UNIT = 16 };

int nor_model_read(struct nor_model *nor, const struct nor_model_request *request)
{
    const struct spi_message *message = request->message;
    if (request->address + (uint64_t)message->length > nor->size)
        return chip_violation(nor->base.chip, "SPI NOR: a read runs past the chip's end");
    int result = nor_model_check_outside_erase(nor, request);
    for (uint32_t done = 0, piece; done < message->length && result >= 0; done += piece) {
        const uint32_t offset = (request->address + done) % nor->sector_size;
        piece = MIN((uint32_t)message->length - done, nor->sector_size - offset);
        result = chip_read_bytes(nor->base.chip, (request->address + done) / nor->sector_size, offset,
                                 message->in + done, piece);
    }
    return result < 0 ? result : 0;
}

/* Returns 1 if the change may go ahead, or 0 if its sector is protected. */
static int begin_change(struct nor_model *nor, const struct nor_model_request *request,
                        enum nor_model_error kind)
{
    struct nor_model_state *state = &nor->state;
    const int result = nor_model_use_write_enable(nor, request);
    if (result < 0)
        return result;
    if (state->error || state->flags_are_unread)
        return chip_violation(nor->base.chip,
                              "SPI NOR: the flags of the last change were not read, or not cleared");
    state->die = nor_model_die_at(nor, request->address);
    state->flags_are_unread = nor->options.family == SPI_NOR_MODEL_MICRON;
    state->was_refused = state->locked || nor->base.board.write_protected ||
                         (state->protection && request->address < nor->sector_size);
    if (state->was_refused && nor->options.family != SPI_NOR_MODEL_PLAIN)
        state->error = kind;
    return !state->was_refused;
}

/* On a plain chip a failure shows only in the cells. */
static int finish_change(struct nor_model *nor, int result, enum nor_model_error kind, uint32_t nanoseconds)
{
    if (result < 0 && result != -EIO)
        return result;
    if (result == -EIO && nor->options.family != SPI_NOR_MODEL_PLAIN)
        nor->state.error = kind;
    nor->state.erase.is_running = kind == NOR_MODEL_ERASE_ERROR;
    spi_model_become_busy(&nor->base, nanoseconds);
    return 0;
}

static int peek(const struct nor_model *nor, uint32_t address, uint8_t *bytes, uint32_t length)
{
    return chip_peek(nor->base.chip, address / nor->sector_size, address % nor->sector_size, bytes, length);
}

static int check_program(const struct nor_model *nor, const struct nor_model_request *request)
{
    const uint32_t address = request->address, length = (uint32_t)request->message->length;
    if (nor->options.programs_single_bytes && length > 1)
        return chip_violation(nor->base.chip, "SPI NOR: the chip programs one byte at a time");
    if (address % nor->page_size + request->message->length > nor->page_size)
        return chip_violation(nor->base.chip, "SPI NOR: the program at 0x%X wraps at the page's end",
                              address);
    uint8_t stored[NOR_MODEL_LARGEST_PAGE];
    int result = peek(nor, address, stored, length);
    for (size_t i = 0; result == 0 && i < length; i++)
        if (request->message->out[i] & ~stored[i])
            return chip_violation(nor->base.chip, "SPI NOR: the program at 0x%X needs an erase first",
                                  address);
    if (result < 0 || nor->options.family != SPI_NOR_MODEL_SEMPER)
        return result;

    const uint32_t lead = address % SEMPER_ECC_UNIT,
                   span = howmany(lead + length, SEMPER_ECC_UNIT) * SEMPER_ECC_UNIT;
    result = peek(nor, address - lead, stored, span);
    if (result == 0 && !bytes_are_blank(stored, span))
        return chip_violation(nor->base.chip, "SPI NOR: a second program of the ECC unit at 0x%X", address);
    return result;
}

int nor_model_program(struct nor_model *nor, const struct nor_model_request *request)
{
    struct chip *chip = nor->base.chip;
    int result = nor_model_check_outside_erase(nor, request);
    if (result == 0)
        result = check_program(nor, request);
    if (result == 0)
        result = begin_change(nor, request, NOR_MODEL_PROGRAM_ERROR);
    if (result <= 0)
        return result;
    result =
        chip_program_bytes(chip, request->address / nor->sector_size, request->address % nor->sector_size,
                           request->message->out, (uint32_t)request->message->length);
    /* One byte is done before the status can be read. */
    return finish_change(nor, result, NOR_MODEL_PROGRAM_ERROR,
                         nor->options.programs_single_bytes ? 0 : chip_spec(chip)->timings.program);
}

static bool is_parameter_sector(const struct nor_model *nor, uint32_t address)
{
    return address - nor->options.parameter_start < nor->options.parameter_size;
}

static int erase_large_sector(const struct nor_model *nor, uint32_t address)
{
    const uint32_t start = address - address % nor->options.large_sector;
    int result = 0;
    for (uint32_t done = 0; done < nor->options.large_sector && result == 0; done += nor->sector_size)
        if (!is_parameter_sector(nor, start + done))
            result = chip_erase(nor->base.chip, (start + done) / nor->sector_size);
    return result;
}

int nor_model_erase(struct nor_model *nor, const struct nor_model_request *request)
{
    struct chip *chip = nor->base.chip;
    const uint8_t opcode = request->opcode;
    const bool is_large = nor->options.large_sector && (opcode == 0xD8 || opcode == 0xDC);
    if (!is_large && opcode != nor->erase_opcode && opcode != nor->wide_erase_opcode)
        return chip_violation(chip, "SPI NOR: the chip has no erase %02X", opcode);
    if (request->address % nor->sector_size)
        return chip_violation(chip, "SPI NOR: the erase at 0x%X is within a sector", request->address);
    if (nor->options.large_sector && !is_large && !is_parameter_sector(nor, request->address))
        return nor_model_use_write_enable(nor, request);
    int result = begin_change(nor, request, NOR_MODEL_ERASE_ERROR);
    if (result <= 0)
        return result;
    const uint32_t size = is_large ? nor->options.large_sector : nor->sector_size;
    nor->state.erase = (struct nor_model_erase){
        .start = request->address - request->address % size, .size = size, .runs_since = chip_now(chip)};
    result = is_large ? erase_large_sector(nor, request->address)
                      : chip_erase(chip, request->address / nor->sector_size);
    return finish_change(nor, result, NOR_MODEL_ERASE_ERROR, chip_spec(chip)->timings.erase);
}
