/* The SPI NOR model's commands: which chip has each, its shape, and when it may come. */
#include "hal/sim/models/spi/nor.h"

#include "hal/drivers/spi_nor/spi_nor.h"
#include "hal/error.h"
#include "hal/sim/models/spi/nor_internal.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum address_kind {
    NO_ADDRESS,
    SFDP_ADDRESS,     /* Three bytes. */
    USUAL_ADDRESS,    /* As many as the chip's mode says. */
    WIDE_ADDRESS,     /* Four bytes, on a chip that has these opcodes. */
    REGISTER_ADDRESS, /* The command judges its length. */
};

/* Sets of families. */
enum {
    ALL = 0xFF,
    S25FL_S = 1 << SPI_NOR_MODEL_S25FL_S,
    S25FS_S = 1 << SPI_NOR_MODEL_S25FS_S,
    S25FL_L = 1 << SPI_NOR_MODEL_S25FL_L,
    SEMPER = 1 << SPI_NOR_MODEL_SEMPER,
    MICRON = 1 << SPI_NOR_MODEL_MICRON,
};

struct command {
    uint8_t opcode;
    uint8_t families;
    uint8_t dummy_size;
    enum address_kind address;
    enum spi_direction direction;
    nor_model_command_fn *run;
};

static int read_id(struct nor_model *nor, const struct nor_model_request *request)
{
    uint8_t id[sizeof nor->options.id + sizeof nor->options.more_id];
    memcpy(id, nor->options.id, sizeof nor->options.id);
    memcpy(id + sizeof nor->options.id, nor->options.more_id, sizeof nor->options.more_id);
    spi_model_reply(request->message, id, sizeof id);
    return 0;
}

/* The first that matches counts. */
static const struct command commands[] = {
    {0x05, ALL, 0, NO_ADDRESS, SPI_DATA_IN, nor_model_read_status},
    {0x06, ALL, 0, NO_ADDRESS, SPI_NO_DATA, nor_model_set_write_enable},
    {0x04, ALL, 0, NO_ADDRESS, SPI_NO_DATA, nor_model_set_write_enable},
    {0x9F, ALL, 0, NO_ADDRESS, SPI_DATA_IN, read_id},
    {0x5A, ALL, 1, SFDP_ADDRESS, SPI_DATA_IN, nor_model_read_sfdp},
    {0x03, ALL, 0, USUAL_ADDRESS, SPI_DATA_IN, nor_model_read},
    {0x13, ALL, 0, WIDE_ADDRESS, SPI_DATA_IN, nor_model_read},
    {0x0B, ALL, 1, USUAL_ADDRESS, SPI_DATA_IN, nor_model_read},
    {0x0C, SEMPER, 2, WIDE_ADDRESS, SPI_DATA_IN, nor_model_read},
    {0x0C, ALL, 1, WIDE_ADDRESS, SPI_DATA_IN, nor_model_read},
    {0x02, ALL, 0, USUAL_ADDRESS, SPI_DATA_OUT, nor_model_program},
    {0x12, ALL, 0, WIDE_ADDRESS, SPI_DATA_OUT, nor_model_program},
    {0x20, ALL, 0, USUAL_ADDRESS, SPI_NO_DATA, nor_model_erase},
    {0x21, ALL, 0, WIDE_ADDRESS, SPI_NO_DATA, nor_model_erase},
    {0xD8, ALL, 0, USUAL_ADDRESS, SPI_NO_DATA, nor_model_erase},
    {0xDC, ALL, 0, WIDE_ADDRESS, SPI_NO_DATA, nor_model_erase},
    {0x01, ALL, 0, NO_ADDRESS, SPI_DATA_OUT, nor_model_write_status},
    {0x98, ALL, 0, NO_ADDRESS, SPI_NO_DATA, nor_model_unlock},
    {0xB7, ALL, 0, NO_ADDRESS, SPI_NO_DATA, nor_model_set_address_mode},
    {0xB8, ALL, 0, NO_ADDRESS, SPI_NO_DATA, nor_model_set_address_mode},
    {0xE9, ALL, 0, NO_ADDRESS, SPI_NO_DATA, nor_model_set_address_mode},
    {0x17, ALL, 0, NO_ADDRESS, SPI_DATA_OUT, nor_model_write_bank},
    {0xC5, ALL, 0, NO_ADDRESS, SPI_DATA_OUT, nor_model_write_bank},
    {0x07, S25FL_L, 0, NO_ADDRESS, SPI_DATA_IN, nor_model_read_second_status},
    {0x65, S25FS_S | SEMPER, 0, REGISTER_ADDRESS, SPI_DATA_IN, nor_model_read_register},
    {0x70, MICRON, 0, NO_ADDRESS, SPI_DATA_IN, nor_model_read_flags},
    {0x30, S25FL_S | S25FS_S | S25FL_L, 0, NO_ADDRESS, SPI_NO_DATA, nor_model_clear_error},
    {0x82, S25FS_S | SEMPER, 0, NO_ADDRESS, SPI_NO_DATA, nor_model_clear_error},
    {0x50, MICRON, 0, NO_ADDRESS, SPI_NO_DATA, nor_model_clear_error},
};

static const struct command suspend_commands[][2] = {
    [SPI_NOR_MODEL_READS] = {{0xB0, ALL, 0, NO_ADDRESS, SPI_NO_DATA, nor_model_suspend},
                             {0x30, ALL, 0, NO_ADDRESS, SPI_NO_DATA, nor_model_resume}},
    [SPI_NOR_MODEL_READS_AND_PROGRAMS] = {{0x75, ALL, 0, NO_ADDRESS, SPI_NO_DATA, nor_model_suspend},
                                          {0x7A, ALL, 0, NO_ADDRESS, SPI_NO_DATA, nor_model_resume}},
};

static const struct command *find_command(const struct nor_model *nor, uint8_t opcode)
{
    for (size_t i = 0; i < 2 && nor->options.suspend; i++)
        if (suspend_commands[nor->options.suspend][i].opcode == opcode)
            return &suspend_commands[nor->options.suspend][i];
    for (const struct command *command = commands; command < commands + sizeof commands / sizeof *commands;
         command++)
        if (command->opcode == opcode && command->families >> nor->options.family & 1 &&
            (command->address != WIDE_ADDRESS || nor_model_has_reach(nor, SPI_NOR_MODEL_OPCODES)))
            return command;
    return NULL;
}

/* While another die is busy, the first still answers for the chip. */
static bool may_come_while_busy(const struct nor_model *nor, const struct command *command)
{
    if (nor->state.die != 0)
        return command->address != USUAL_ADDRESS && command->address != WIDE_ADDRESS;
    return command->run == nor_model_read_status || command->run == nor_model_read_second_status ||
           command->run == nor_model_read_flags || command->run == nor_model_read_register ||
           command->run == nor_model_clear_error || command->run == nor_model_suspend;
}

/* A chip that takes programs is not trusted to give its ID then, and one that takes none is not enabled. */
static bool may_come_while_suspended(const struct nor_model *nor, const struct command *command)
{
    const bool takes_programs = nor->options.suspend == SPI_NOR_MODEL_READS_AND_PROGRAMS;
    if (command->run == nor_model_program || command->run == nor_model_set_write_enable)
        return takes_programs;
    if (command->run == read_id || command->run == nor_model_read_sfdp)
        return !takes_programs;
    return command->run == nor_model_read || command->run == nor_model_resume ||
           may_come_while_busy(nor, command);
}

static unsigned address_size_of(const struct nor_model *nor, enum address_kind kind)
{
    if (kind == NO_ADDRESS || kind == REGISTER_ADDRESS)
        return 0;
    return kind == WIDE_ADDRESS || (kind == USUAL_ADDRESS && nor->state.in_four_byte_mode) ? 4 : 3;
}

static int run(struct nor_model *nor, const struct command *command, const struct spi_message *message)
{
    const unsigned address_size = address_size_of(nor, command->address);
    const uint8_t header_length = command->address == REGISTER_ADDRESS
                                      ? message->header.length
                                      : (uint8_t)(1 + address_size + command->dummy_size);
    const int result = spi_model_check_format(&nor->base, message,
                                              (struct spi_format){header_length, command->direction, 1, 1});
    if (result < 0)
        return result;

    struct nor_model_request request = {message, command->opcode, spi_model_number(message, 1, address_size)};
    if (command->address == USUAL_ADDRESS && nor->state.in_four_byte_mode)
        nor->state.bank = request.address >> 24;
    else if (command->address == USUAL_ADDRESS)
        request.address |= nor->state.bank << 24;
    if (command->address != SFDP_ADDRESS && request.address >= nor->size)
        return chip_violation(nor->base.chip, "SPI NOR: address 0x%X is past the chip's end",
                              request.address);
    return command->run(nor, &request);
}

static int answer(struct spi_model *model, const struct spi_message *message)
{
    struct nor_model *nor = (struct nor_model *)model;
    const uint8_t opcode = message->header.bytes[0];
    const struct command *command = find_command(nor, opcode);
    const bool is_busy = nor_model_is_busy(nor);
    /* A busy or suspended chip cannot be asked what it is. So it has to bear with other families' ways to
     * clear an error, and with the usual resume. */
    if ((is_busy && (opcode == 0x30 || opcode == 0x82) && (!command || command->run == nor_model_resume)) ||
        (!command && opcode == 0x7A))
        return 0;
    if (!command)
        return chip_violation(model->chip, "SPI NOR: unknown command %02X", opcode);
    if (is_busy && !may_come_while_busy(nor, command))
        return chip_violation(model->chip, "SPI NOR: command %02X while busy", opcode);
    if (nor->state.erase.is_suspended && !may_come_while_suspended(nor, command))
        return chip_violation(model->chip, "SPI NOR: command %02X while an erase is suspended", opcode);
    return run(nor, command, message);
}

static bool is_power_of_two_within(uint64_t value, uint64_t least, uint64_t most)
{
    return value >= least && value <= most && (value & (value - 1)) == 0;
}

static bool can_be_spi_nor(const struct chip_spec *spec, uint64_t size)
{
    return is_power_of_two_within(spec->geometry.block_size, 256, MIB) &&
           is_power_of_two_within(spec->program_size, 1, NOR_MODEL_LARGEST_PAGE) && size >= 64 * KIB &&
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
    spi_nor_model_restart(&nor->base);
    nor_model_write_sfdp(nor);
    *model = &nor->base;
    return 0;
}

void spi_nor_model_restart(struct spi_model *model)
{
    struct nor_model *nor = (struct nor_model *)model;
    nor->state =
        (struct nor_model_state){.locked = nor->options.powers_up_locked,
                                 .protection = nor->options.protection,
                                 .in_four_byte_mode = nor->options.starts_in_four_byte_mode ||
                                                      nor_model_has_reach(nor, SPI_NOR_MODEL_ALWAYS)};
}

bool spi_nor_model_can_boot(const struct spi_model *model)
{
    const struct nor_model *nor = (const struct nor_model *)model;
    return !nor->state.in_four_byte_mode && nor->state.bank == 0;
}

static int open_simulation(struct chip *chip, struct driver_request *request, struct driver **driver,
                           struct tephra_error *error)
{
    /* JEDEC gives no maker a code of even parity. */
    const struct spi_nor_model_options options = {.id = {0x5A, 0x4E, 0x52},
                                                  .suspend = SPI_NOR_MODEL_READS_AND_PROGRAMS};
    struct spi_model *model = NULL;
    bool refrains = false;
    int result = settings_flag(&request->settings, "nosuspend", &refrains, error);
    char settings[48];
    (void)snprintf(settings, sizeof settings, "page=%u,nosuspend=%d", chip_spec(chip)->geometry.page_size,
                   refrains);
    struct driver_request of_chip = *request;
    if (result == 0)
        result = settings_parse(settings, &of_chip.settings, error);
    if (result == 0)
        result = spi_nor_model_create(chip, &options, &model, error);
    return result < 0 ? result : spi_nor_open(&model->bus, &of_chip, driver, error);
}

const struct driver_simulation spi_nor_simulation = {
    .presets = "nor:", .settings = "nosuspend", .open = open_simulation};
