#include "hal/sim/models/spi/nand.h"

#include "hal/drivers/spi_nand/spi_nand.h"
#include "hal/sim/models/spi/nand_state.h"

#include <stdlib.h>
#include <string.h>

enum { CLOCK_PICOSECONDS = 16000, COMMAND_NANOSECONDS = 10000 };

struct command {
    uint8_t opcode;
    struct spi_format format;
    int (*run)(struct nand_model *nand, const struct spi_message *message);
};

/* The format is the header's length, the data's direction, and the lanes of address and data. */
static const struct command commands[] = {
    {0xFF, {1, SPI_NO_DATA, 1, 1}, nand_model_reset},
    {0x9F, {2, SPI_DATA_IN, 1, 1}, nand_model_read_id},
    {0x06, {1, SPI_NO_DATA, 1, 1}, nand_model_set_write_enable},
    {0x04, {1, SPI_NO_DATA, 1, 1}, nand_model_set_write_enable},
    {0x0F, {2, SPI_DATA_IN, 1, 1}, nand_model_get_feature},
    {0x1F, {2, SPI_DATA_OUT, 1, 1}, nand_model_set_feature},
    {0x7C, {2, SPI_DATA_IN, 1, 1}, nand_model_read_counter},
    {0xC2, {1, SPI_DATA_OUT, 1, 1}, nand_model_select_die},
    {0x13, {4, SPI_NO_DATA, 1, 1}, nand_model_page_read},
    {0x03, {4, SPI_DATA_IN, 1, 1}, nand_model_read_cache},
    {0x0B, {4, SPI_DATA_IN, 1, 1}, nand_model_read_cache},
    {0x3B, {4, SPI_DATA_IN, 1, 2}, nand_model_read_cache},
    {0x6B, {4, SPI_DATA_IN, 1, 4}, nand_model_read_cache},
    {0xBB, {4, SPI_DATA_IN, 2, 2}, nand_model_read_cache},
    {0xEB, {4, SPI_DATA_IN, 4, 4}, nand_model_read_cache},
    {0x02, {3, SPI_DATA_OUT, 1, 1}, nand_model_load},
    {0x32, {3, SPI_DATA_OUT, 1, 4}, nand_model_load},
    {0x84, {3, SPI_DATA_OUT, 1, 1}, nand_model_amend},
    {0x34, {3, SPI_DATA_OUT, 1, 4}, nand_model_amend},
    {0x10, {4, SPI_NO_DATA, 1, 1}, nand_model_program},
    {0xD8, {4, SPI_NO_DATA, 1, 1}, nand_model_erase},
};

static bool has_command(const struct modelled_nand *part, uint8_t opcode)
{
    const struct modelled_family *family = part->family;
    switch (opcode) {
    case 0x7C:
        return family->counter == MODELLED_COUNTER_7C;
    case 0xC2:
        return part->dies == MODELLED_DIE_BY_C2;
    case 0x3B:
        return !family->lacks_x2;
    case 0x6B:
        return !family->lacks_x4;
    case 0x32:
    case 0x34:
        return !family->lacks_x4_load;
    case 0xBB:
    case 0xEB:
        return family->quad_io_dummies > 0;
    default:
        return true;
    }
}

static const struct command *find_command(const struct nand_model *nand, uint8_t opcode)
{
    for (size_t i = 0; i < sizeof commands / sizeof *commands; i++)
        if (commands[i].opcode == opcode)
            return has_command(nand->part, opcode) ? &commands[i] : NULL;
    return NULL;
}

static struct spi_format format_of(const struct nand_model *nand, const struct command *command,
                                   const struct spi_header *header)
{
    struct spi_format format = command->format;
    if (command->opcode == 0x9F && header->length == 1)
        format.header_length = 1; /* A probe has to try both. */
    else if (command->opcode == 0xBB)
        format.header_length = (uint8_t)(3 + nand->family->dual_io_dummies);
    else if (command->opcode == 0xEB)
        format.header_length = (uint8_t)(3 + nand->family->quad_io_dummies);
    else if (command->run == nand_model_read_cache && command->opcode != 0x03 &&
             nand_model_has_dummy_first(nand, header))
        format.header_length++;
    return format;
}

static int answer(struct spi_model *model, const struct spi_message *message)
{
    struct nand_model *nand = (struct nand_model *)model;
    const uint8_t opcode = message->header.bytes[0];
    const struct command *command = find_command(nand, opcode);
    if (!command)
        return refuse(nand, "unknown command %02X", opcode);
    if (spi_model_is_busy(model) && command->run != nand_model_get_feature &&
        command->run != nand_model_reset)
        return refuse(nand, "command %02X while busy", opcode);
    if (command->format.data_lanes == 4 && nand->family->has_quad_enable &&
        !(nand->die->configuration & QUAD))
        return refuse(nand, "command %02X with QE clear", opcode);
    const int result = spi_model_check_format(model, message, format_of(nand, command, &message->header));
    return result < 0 ? result : command->run(nand, message);
}

static int refuse_chip(const char *part_name, struct tephra_error *error)
{
    const struct modelled_nand *named = part_name ? modelled_nand_named(part_name) : NULL;
    if (named)
        return fail(error, -EOPNOTSUPP, "%s has another geometry or ECC; create its chip as %s", named->name,
                    named->chip);
    return fail(error, -EOPNOTSUPP, "no SPI NAND part has %s; open it without sim:",
                part_name ? "that name" : "this chip's geometry and ECC");
}

int spi_nand_model_create(struct chip *chip, const char *part_name, struct spi_model **model,
                          struct tephra_error *error)
{
    const struct chip_spec *spec = chip_spec(chip);
    const struct modelled_nand *part = modelled_nand_for(spec, part_name);
    if (!part)
        return refuse_chip(part_name, error);
    struct nand_model *nand = calloc(1, sizeof *nand);
    if (!nand)
        return fail(error, -ENOMEM, "out of memory");
    spi_model_init(&nand->base, chip, 4, CLOCK_PICOSECONDS, answer);
    nand->base.command_nanoseconds = COMMAND_NANOSECONDS;
    nand->part = part;
    nand->family = part->family;
    nand->spec = spec;
    nand->raw_size = spec->geometry.page_size + spec->spare_size;
    for (size_t i = 0; i < MOST_DIES; i++)
        memset(nand->dies[i].cache, 0xFF, sizeof nand->dies[i].cache);
    *model = &nand->base;
    return nand_model_reset(nand, NULL);
}

void spi_nand_model_drift(struct spi_model *model, uint8_t retry_mode)
{
    ((struct nand_model *)model)->best_retry_mode = retry_mode;
}

static int open_simulation(struct chip *chip, struct driver_request *request, struct driver **driver,
                           struct tephra_error *error)
{
    struct spi_model *model = NULL;
    int result = spi_nand_model_create(chip, settings_text(&request->settings, "part"), &model, error);
    if (result < 0)
        return result;
    result = spi_read_settings(&request->settings, &model->bus, error);
    if (result < 0) {
        model->bus.ops->close(&model->bus);
        return result;
    }
    return spi_nand_open(&model->bus, request, driver, error);
}

const struct driver_simulation spi_nand_simulation = {
    .presets = "nand", .settings = "part,lanes,transfer", .open = open_simulation};
