#include "hal/models/spi/nor.h"

#include "hal/drivers/spi_nor/spi_nor.h"
#include "hal/emulator/array.h"
#include "hal/error.h"
#include "hal/size.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

enum { STATUS_BUSY = 0x01, STATUS_WRITE_ENABLED = 0x02, LARGEST_PAGE = 4096 };

/* The SFDP space, in dwords. */
enum { BASIC_TABLE = 8, BASIC_LENGTH = 16, FOUR_BYTE_TABLE = 24, FOUR_BYTE_LENGTH = 2, SFDP_LENGTH = 26 };

struct nor_model {
    struct spi_model base;
    struct spi_nor_model_options options;
    uint64_t size;
    uint32_t sector_size, page_size;
    uint8_t erase_opcode, wide_erase_opcode;
    uint8_t sfdp[4 * SFDP_LENGTH];

    bool write_enabled, locked, in_four_byte_mode;
    uint32_t
        bank; /* As on Winbond's chips, 3-byte addresses lie in the 16 MiB that a 4-byte one last named. */
};

enum address_kind {
    NO_ADDRESS,
    SFDP_ADDRESS,  /* Three bytes. */
    USUAL_ADDRESS, /* As many as the chip's mode says. */
    WIDE_ADDRESS,  /* Four bytes, on a chip that has these opcodes. */
};

struct request {
    const struct spi_message *message;
    uint32_t address;
};

struct command {
    uint8_t opcode;
    enum address_kind address;
    uint8_t dummy_size;
    enum spi_direction direction;
    int (*run)(struct nor_model *nor, const struct request *request);
};

static bool has_reach(const struct nor_model *nor, enum spi_nor_model_reach reach)
{
    return nor->size > 16 * MIB && nor->options.reach == reach;
}

static int read_id(struct nor_model *nor, const struct request *request)
{
    spi_model_reply(request->message, nor->options.id, sizeof nor->options.id);
    return 0;
}

static int read_sfdp(struct nor_model *nor, const struct request *request)
{
    const bool is_there = !nor->options.lacks_sfdp && request->address < sizeof nor->sfdp;
    const size_t start = is_there ? request->address : sizeof nor->sfdp;
    spi_model_reply(request->message, nor->sfdp + start, sizeof nor->sfdp - start);
    return 0;
}

static int read_status(struct nor_model *nor, const struct request *request)
{
    const uint8_t status =
        (uint8_t)(nor->options.protection | (spi_model_is_busy(&nor->base) ? STATUS_BUSY : 0) |
                  (nor->write_enabled ? STATUS_WRITE_ENABLED : 0));
    spi_model_reply(request->message, &status, 1);
    return 0;
}

static int set_write_enable(struct nor_model *nor, const struct request *request)
{
    nor->write_enabled = request->message->header.bytes[0] == 0x06;
    return 0;
}

static int require_write_enable(const struct nor_model *nor, const struct request *request)
{
    if (nor->write_enabled)
        return 0;
    return chip_violation(nor->base.chip, "SPI NOR: command %02X without write enable",
                          request->message->header.bytes[0]);
}

static int use_write_enable(struct nor_model *nor, const struct request *request)
{
    const int result = require_write_enable(nor, request);
    nor->write_enabled = false;
    return result;
}

static int unlock(struct nor_model *nor, const struct request *request)
{
    if (!nor->options.powers_up_locked)
        return chip_violation(nor->base.chip, "SPI NOR: global unlock on a chip that has none");
    const int result = use_write_enable(nor, request);
    nor->locked &= result < 0;
    return result;
}

static int set_address_mode(struct nor_model *nor, const struct request *request)
{
    if (!has_reach(nor, SPI_NOR_MODEL_MODE))
        return chip_violation(nor->base.chip, "SPI NOR: 4-byte mode on a chip that has no need of it");
    const int result = require_write_enable(nor, request);
    if (result == 0)
        nor->in_four_byte_mode = request->message->header.bytes[0] == 0xB7;
    return result;
}

static int read_array(struct nor_model *nor, const struct request *request)
{
    const struct spi_message *message = request->message;
    if (request->address + (uint64_t)message->length > nor->size)
        return chip_violation(nor->base.chip, "SPI NOR: a read runs past the chip's end");
    int result = 0;
    for (uint32_t done = 0, piece; done < message->length && result >= 0; done += piece) {
        const uint32_t offset = (request->address + done) % nor->sector_size;
        const uint32_t left = (uint32_t)message->length - done;
        piece = left < nor->sector_size - offset ? left : nor->sector_size - offset;
        result = chip_read_bytes(nor->base.chip, (request->address + done) / nor->sector_size, offset,
                                 message->in + done, piece);
    }
    return result < 0 ? result : 0;
}

static bool is_protected(const struct nor_model *nor, uint32_t sector)
{
    return nor->locked || nor->base.board.write_protected || (nor->options.protection && sector == 0);
}

/* The chip has no error bit, so a failure shows only in the cells. */
static int finish_change(struct nor_model *nor, int result, uint32_t nanoseconds)
{
    if (result < 0 && result != -EIO)
        return result;
    spi_model_become_busy(&nor->base, nanoseconds);
    return 0;
}

static int check_program(const struct nor_model *nor, const struct request *request)
{
    const struct spi_message *message = request->message;
    if (request->address % nor->page_size + message->length > nor->page_size)
        return chip_violation(nor->base.chip, "SPI NOR: the program at 0x%X wraps at the page's end",
                              request->address);
    uint8_t stored[LARGEST_PAGE];
    const int result = chip_peek(nor->base.chip, request->address / nor->sector_size,
                                 request->address % nor->sector_size, stored, (uint32_t)message->length);
    for (size_t i = 0; result == 0 && i < message->length; i++)
        if (message->out[i] & ~stored[i])
            return chip_violation(nor->base.chip, "SPI NOR: the program at 0x%X needs an erase first",
                                  request->address);
    return result;
}

static int program(struct nor_model *nor, const struct request *request)
{
    struct chip *chip = nor->base.chip;
    const uint32_t sector = request->address / nor->sector_size;
    int result = use_write_enable(nor, request);
    if (result == 0)
        result = check_program(nor, request);
    if (result < 0 || is_protected(nor, sector))
        return result;
    result = chip_program_bytes(chip, sector, request->address % nor->sector_size, request->message->out,
                                (uint32_t)request->message->length);
    return finish_change(nor, result, chip_spec(chip)->timings.program);
}

static int erase(struct nor_model *nor, const struct request *request)
{
    struct chip *chip = nor->base.chip;
    const uint8_t opcode = request->message->header.bytes[0];
    const uint32_t sector = request->address / nor->sector_size;
    if (opcode != nor->erase_opcode && opcode != nor->wide_erase_opcode)
        return chip_violation(chip, "SPI NOR: the chip has no erase %02X", opcode);
    if (request->address % nor->sector_size)
        return chip_violation(chip, "SPI NOR: the erase at 0x%X is within a sector", request->address);
    const int result = use_write_enable(nor, request);
    if (result < 0 || is_protected(nor, sector))
        return result;
    return finish_change(nor, chip_erase(chip, sector), chip_spec(chip)->timings.erase);
}

/* A status write is left out: a short one clears QE on some chips, so it counts as a violation. */
static const struct command commands[] = {
    {0x9F, NO_ADDRESS, 0, SPI_DATA_IN, read_id},
    {0x5A, SFDP_ADDRESS, 1, SPI_DATA_IN, read_sfdp},
    {0x05, NO_ADDRESS, 0, SPI_DATA_IN, read_status},
    {0x06, NO_ADDRESS, 0, SPI_NO_DATA, set_write_enable},
    {0x04, NO_ADDRESS, 0, SPI_NO_DATA, set_write_enable},
    {0x98, NO_ADDRESS, 0, SPI_NO_DATA, unlock},
    {0xB7, NO_ADDRESS, 0, SPI_NO_DATA, set_address_mode},
    {0xE9, NO_ADDRESS, 0, SPI_NO_DATA, set_address_mode},
    {0x0B, USUAL_ADDRESS, 1, SPI_DATA_IN, read_array},
    {0x0C, WIDE_ADDRESS, 1, SPI_DATA_IN, read_array},
    {0x02, USUAL_ADDRESS, 0, SPI_DATA_OUT, program},
    {0x12, WIDE_ADDRESS, 0, SPI_DATA_OUT, program},
    {0x20, USUAL_ADDRESS, 0, SPI_NO_DATA, erase},
    {0x21, WIDE_ADDRESS, 0, SPI_NO_DATA, erase},
    {0xD8, USUAL_ADDRESS, 0, SPI_NO_DATA, erase},
    {0xDC, WIDE_ADDRESS, 0, SPI_NO_DATA, erase},
};

static const struct command *find_command(const struct nor_model *nor, uint8_t opcode)
{
    for (size_t i = 0; i < sizeof commands / sizeof *commands; i++)
        if (commands[i].opcode == opcode)
            return commands[i].address != WIDE_ADDRESS || has_reach(nor, SPI_NOR_MODEL_OPCODES) ? &commands[i]
                                                                                                : NULL;
    return NULL;
}

static unsigned address_size_of(const struct nor_model *nor, enum address_kind kind)
{
    if (kind == NO_ADDRESS)
        return 0;
    return kind == WIDE_ADDRESS || (kind == USUAL_ADDRESS && nor->in_four_byte_mode) ? 4 : 3;
}

static int answer(struct spi_model *model, const struct spi_message *message)
{
    struct nor_model *nor = (struct nor_model *)model;
    const uint8_t opcode = message->header.bytes[0];
    const struct command *command = find_command(nor, opcode);
    if (!command)
        return chip_violation(model->chip, "SPI NOR: unknown command %02X", opcode);
    if (spi_model_is_busy(model) && command->run != read_status)
        return chip_violation(model->chip, "SPI NOR: command %02X while busy", opcode);

    const unsigned address_size = address_size_of(nor, command->address);
    const struct spi_format format = {(uint8_t)(1 + address_size + command->dummy_size), command->direction,
                                      1, 1};
    const int result = spi_model_check_format(model, message, format);
    if (result < 0)
        return result;

    struct request request = {message, spi_model_number(message, 1, address_size)};
    if (command->address == USUAL_ADDRESS && nor->in_four_byte_mode)
        nor->bank = request.address >> 24;
    else if (command->address == USUAL_ADDRESS)
        request.address |= nor->bank << 24;
    if (command->address != SFDP_ADDRESS && request.address >= nor->size)
        return chip_violation(model->chip, "SPI NOR: address 0x%X is past the chip's end", request.address);
    return command->run(nor, &request);
}

static void write_sfdp(struct nor_model *nor)
{
    const bool has_opcodes = has_reach(nor, SPI_NOR_MODEL_OPCODES);
    const uint32_t address_bytes = has_reach(nor, SPI_NOR_MODEL_ALWAYS) ? 2 : nor->size > 16 * MIB;
    const uint32_t dwords[SFDP_LENGTH] = {
        0x50444653, /* "SFDP" */
        0xFF000106 | (uint32_t)has_opcodes << 16,
        0x010600 | BASIC_LENGTH << 24,
        0xFF000000 | 4 * BASIC_TABLE,
        0x010084 | FOUR_BYTE_LENGTH << 24,
        0xFF000000 | 4 * FOUR_BYTE_TABLE,
        [BASIC_TABLE] = address_bytes << 17,
        [BASIC_TABLE + 1] = nor->size <= 256 * MIB ? (uint32_t)(8 * nor->size - 1)
                                                   : 1U << 31 | (uint32_t)__builtin_ctzll(8 * nor->size),
        [BASIC_TABLE + 7] = (uint32_t)(nor->erase_opcode << 8 | __builtin_ctz(nor->sector_size)),
        [BASIC_TABLE + 10] = (uint32_t)__builtin_ctz(nor->page_size) << 4,
        [FOUR_BYTE_TABLE] = 1 << 1 | 1 << 6 | 1 << 9, /* Fast read, program and the first erase. */
        [FOUR_BYTE_TABLE + 1] = 0xFFFFFF00 | nor->wide_erase_opcode,
    };
    for (size_t i = 0; i < sizeof nor->sfdp; i++)
        nor->sfdp[i] = (uint8_t)(dwords[i / 4] >> 8 * (i % 4));
}

static bool is_power_of_two_within(uint64_t value, uint64_t least, uint64_t most)
{
    return value >= least && value <= most && (value & (value - 1)) == 0;
}

static bool can_be_spi_nor(const struct chip_spec *spec, uint64_t size)
{
    return is_power_of_two_within(spec->geometry.block_size, 256, MIB) &&
           is_power_of_two_within(spec->program_size, 1, LARGEST_PAGE) && size >= 64 * KIB &&
           (size <= 256 * MIB || is_power_of_two_within(size, 0, 4 * GIB));
}

int spi_nor_model_create(struct chip *chip, const struct spi_nor_model_options *options,
                         struct spi_model **model, struct tephra_error *error)
{
    const struct chip_spec *spec = chip_spec(chip);
    const uint64_t size = (uint64_t)spec->geometry.block_size * spec->geometry.block_count;
    if (!can_be_spi_nor(spec, size))
        return fail(error, -EOPNOTSUPP, "no SPI NOR chip has this geometry; open it without sim:");
    struct nor_model *nor = calloc(1, sizeof *nor);
    if (!nor)
        return fail(error, -ENOMEM, "out of memory");
    spi_model_init(&nor->base, chip, 1, spec->timings.kibibyte * UINT64_C(1000) / (8 * KIB), answer);
    nor->options = *options;
    nor->size = size;
    nor->sector_size = spec->geometry.block_size;
    nor->page_size = spec->program_size;
    nor->erase_opcode = nor->sector_size == 4 * KIB ? 0x20 : 0xD8;
    nor->wide_erase_opcode = nor->sector_size == 4 * KIB ? 0x21 : 0xDC;
    nor->locked = options->powers_up_locked;
    nor->in_four_byte_mode = has_reach(nor, SPI_NOR_MODEL_ALWAYS);
    write_sfdp(nor);
    *model = &nor->base;
    return 0;
}

bool spi_nor_model_can_boot(const struct spi_model *model)
{
    const struct nor_model *nor = (const struct nor_model *)model;
    return !nor->in_four_byte_mode && nor->bank == 0;
}

static int open_simulation(struct chip *chip, struct driver_request *request, struct driver **driver,
                           struct tephra_error *error)
{
    /* JEDEC gives no maker a code of even parity. */
    const struct spi_nor_model_options options = {.id = {0x5A, 0x4E, 0x52}};
    struct spi_model *model = NULL;
    char page[32];
    (void)snprintf(page, sizeof page, "page=%u", chip_spec(chip)->geometry.page_size);
    struct driver_request of_chip = *request;
    int result = settings_parse(page, &of_chip.settings, error);
    if (result == 0)
        result = spi_nor_model_create(chip, &options, &model, error);
    return result < 0 ? result : spi_nor_open(&model->bus, &of_chip, driver, error);
}

const struct driver_simulation spi_nor_simulation = {.presets = "nor:", .open = open_simulation};
