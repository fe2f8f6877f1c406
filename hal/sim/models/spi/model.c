#include "hal/sim/models/spi/model.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

static int check_bus_limits(const struct spi_model *model, const struct spi_message *message)
{
    const struct spi_bus *bus = &model->bus;
    const struct spi_header *header = &message->header;
    if (message->length > bus->max_length)
        return chip_violation(model->chip, "SPI: %zu bytes are too many for one message", message->length);
    if (header->address_lanes > bus->out_lanes ||
        header->data_lanes > (message->in ? bus->in_lanes : bus->out_lanes))
        return chip_violation(model->chip, "SPI: command %02X uses lanes that the bus lacks",
                              header->bytes[0]);
    return 0;
}

static void spend_bus_time(const struct spi_model *model, const struct spi_message *message)
{
    const struct spi_header *header = &message->header;
    const uint64_t clocks = 8 + 8U * (header->length - 1U) / header->address_lanes +
                            8 * (uint64_t)message->length / header->data_lanes;
    chip_advance(model->chip, model->command_nanoseconds + clocks * model->clock_picoseconds / 1000);
}

static int model_transfer(struct spi_bus *bus, const struct spi_message *message)
{
    struct spi_model *model = (struct spi_model *)bus;
    int result = check_bus_limits(model, message);
    if (result < 0)
        return result;
    spend_bus_time(model, message);
    const bool is_there = !model->board.unplugged && chip_has_power(model->chip);
    result = is_there ? model->answer(model, message) : -ENODEV;
    if (result != -ENODEV)
        return result;
    if (message->in)
        memset(message->in, model->board.floats_low ? 0x00 : 0xFF, message->length);
    return 0;
}

static void model_close(struct spi_bus *bus)
{
    free(bus);
}

static const struct spi_bus_ops model_ops = {.transfer = model_transfer, .close = model_close};

void spi_model_init(struct spi_model *model, struct chip *chip, uint8_t lanes, uint64_t clock_picoseconds,
                    int (*answer)(struct spi_model *model, const struct spi_message *message))
{
    *model = (struct spi_model){.bus = {.ops = &model_ops,
                                        .clock = chip_clock(chip),
                                        .max_length = UINT32_MAX,
                                        .in_lanes = lanes,
                                        .out_lanes = lanes},
                                .chip = chip,
                                .answer = answer,
                                .clock_picoseconds = clock_picoseconds};
}

static enum spi_direction direction_of(const struct spi_message *message)
{
    if (message->length == 0)
        return SPI_NO_DATA;
    return message->in ? SPI_DATA_IN : SPI_DATA_OUT;
}

int spi_model_check_format(const struct spi_model *model, const struct spi_message *message,
                           struct spi_format format)
{
    const struct spi_header *header = &message->header;
    if (header->length != format.header_length)
        return chip_violation(model->chip, "SPI: command %02X has %d address and dummy bytes, not %d",
                              header->bytes[0], header->length - 1, format.header_length - 1);
    if (direction_of(message) != format.direction)
        return chip_violation(model->chip,
                              "SPI: the data of command %02X is missing or unwanted in its chip select",
                              header->bytes[0]);
    if (header->address_lanes != format.address_lanes || header->data_lanes != format.data_lanes)
        return chip_violation(model->chip, "SPI: command %02X is on the wrong lanes", header->bytes[0]);
    return 0;
}

uint32_t spi_model_number(const struct spi_message *message, unsigned first, unsigned size)
{
    uint32_t number = 0;
    for (unsigned i = first; i < first + size; i++)
        number = number << 8 | message->header.bytes[i];
    return number;
}

void spi_model_reply(const struct spi_message *message, const uint8_t *bytes, size_t length)
{
    for (size_t i = 0; i < message->length; i++)
        message->in[i] = i < length ? bytes[i] : 0xFF;
}

bool spi_model_is_busy(const struct spi_model *model)
{
    return (model->board.stuck && model->began_stuck) || chip_now(model->chip) < model->busy_until;
}

void spi_model_become_busy(struct spi_model *model, uint64_t nanoseconds)
{
    model->busy_until = chip_now(model->chip) + nanoseconds;
    model->began_stuck = model->board.stuck;
}
