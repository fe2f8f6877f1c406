#include "hal/bus/spi.h"

enum { STATUS_BUSY = 0x01, STATUS_OF_NO_CHIP = 0xFF };

/* Pausing for a fixed share of the time already waited keeps both the polls and the overshoot small. */
enum { PAUSE_DIVISOR = 32 };

int spi_read_settings(const struct settings *settings, struct spi_bus *bus, struct tephra_error *error)
{
    unsigned lanes_log2 = bus->in_lanes / 2U;
    uint64_t length = bus->max_length;
    int result = settings_choice(settings, "lanes", "1,2,4", &lanes_log2, error);
    if (result == 0)
        result = settings_size(settings, "transfer", &length, error);
    if (result < 0)
        return result;
    if (length < SPI_LEAST_MAX_LENGTH)
        return fail(error, -EINVAL, "transfer must be at least %d bytes", SPI_LEAST_MAX_LENGTH);
    bus->in_lanes = bus->out_lanes = (uint8_t)(1U << lanes_log2);
    bus->max_length = length < bus->max_length ? (uint32_t)length : bus->max_length;
    return 0;
}

struct spi_header spi_addressed(uint8_t opcode, uint32_t address, unsigned address_size, unsigned dummy_size)
{
    struct spi_header header = {.bytes = {opcode},
                                .length = (uint8_t)(1 + address_size + dummy_size),
                                .address_lanes = 1,
                                .data_lanes = 1};
    for (unsigned i = address_size; i > 0; i--, address >>= 8)
        header.bytes[i] = (uint8_t)address;
    return header;
}

struct spi_header spi_opcode(uint8_t opcode)
{
    return spi_addressed(opcode, 0, 0, 0);
}

int spi_order(struct spi_bus *bus, struct spi_header header)
{
    return bus->ops->transfer(bus, &(struct spi_message){.header = header});
}

int spi_send(struct spi_bus *bus, struct spi_header header, const void *data, size_t length)
{
    return bus->ops->transfer(bus, &(struct spi_message){.header = header, .out = data, .length = length});
}

int spi_receive(struct spi_bus *bus, struct spi_header header, void *data, size_t length)
{
    return bus->ops->transfer(bus, &(struct spi_message){.header = header, .in = data, .length = length});
}

int spi_query(struct spi_bus *bus, struct spi_header header)
{
    uint8_t answer = 0;
    const int result = spi_receive(bus, header, &answer, 1);
    return result < 0 ? result : answer;
}

bool spi_is_silence(const uint8_t *bytes, size_t length)
{
    for (size_t i = 1; i < length; i++)
        if (bytes[i] != bytes[0])
            return false;
    return bytes[0] == 0x00 || bytes[0] == 0xFF;
}

int spi_wait(struct spi_bus *bus, struct spi_header read_status, uint64_t soonest, uint64_t timeout)
{
    const uint64_t started = clock_now(&bus->clock);
    clock_sleep(&bus->clock, soonest);
    for (;;) {
        const uint64_t waited = clock_now(&bus->clock) - started;
        const int status = spi_query(bus, read_status);
        if (status < 0 || !(status & STATUS_BUSY))
            return status;
        if (status == STATUS_OF_NO_CHIP)
            return -ENODEV;
        if (waited >= timeout)
            return -ETIMEDOUT;
        clock_sleep(&bus->clock, MICROSECOND + waited / PAUSE_DIVISOR);
    }
}
