/* An SPI bus with one flash chip on it: all that a driver asks of spidev or of a model.
 *
 * A chip that is absent causes no error here. Every byte from it reads 0xFF, or every byte 0x00. */
#ifndef HAL_BUS_SPI_H
#define HAL_BUS_SPI_H

#include "hal/clock.h"
#include "hal/error.h"
#include "hal/settings.h"

#include <errno.h>

enum { SPI_HEADER_MAX = 6 };

/* The opcode, which always goes on one lane, then the address and any dummy bytes. */
struct spi_header {
    uint8_t bytes[SPI_HEADER_MAX];
    uint8_t length;
    uint8_t address_lanes; /* Of all but the opcode: 1, 2 or 4. */
    uint8_t data_lanes;
};

/* All that passes during one chip select: the header, then `length` bytes either out or in. */
struct spi_message {
    struct spi_header header;
    const uint8_t *out;
    uint8_t *in;
    size_t length;
};

struct spi_bus;

struct spi_bus_ops {
    /* Returns 0, -ENODEV if the bus itself has gone, -ETIMEDOUT or -ECOMM. */
    int (*transfer)(struct spi_bus *bus, const struct spi_message *message);
    void (*close)(struct spi_bus *bus);
};

/* An implementation puts this first in a struct of its own. */
struct spi_bus {
    const struct spi_bus_ops *ops;
    struct clock clock;
    uint32_t max_length;         /* Of a message's data; at least SPI_LEAST_MAX_LENGTH. */
    uint8_t in_lanes, out_lanes; /* The most that it can drive each way: 1, 2 or 4. */
};

enum { SPI_LEAST_MAX_LENGTH = 16 };

/* For implementations: applies the settings lanes and transfer to a bus that holds its defaults. -EINVAL. */
int spi_read_settings(const struct settings *settings, struct spi_bus *bus, struct tephra_error *error);

/* A header for one lane throughout. The address goes highest byte first, and dummy bytes are 0. */
struct spi_header spi_addressed(uint8_t opcode, uint32_t address, unsigned address_size, unsigned dummy_size);
struct spi_header spi_opcode(uint8_t opcode);

int spi_order(struct spi_bus *bus, struct spi_header header);
int spi_send(struct spi_bus *bus, struct spi_header header, const void *data, size_t length);
int spi_receive(struct spi_bus *bus, struct spi_header header, void *data, size_t length);

/* Returns the one byte that answers, or a negative errno value. */
int spi_query(struct spi_bus *bus, struct spi_header header);

/* Whether these bytes are what an absent chip gives. */
bool spi_is_silence(const uint8_t *bytes, size_t length);

/* Polls a status byte until its bit 0, "busy" on NOR and NAND alike, is clear, and returns that last value.
 * The first poll comes after `soonest` nanoseconds, and one comes after the time-out too, so a process that
 * was not scheduled for a while does not blame the chip. -ETIMEDOUT. -ENODEV: the status is 0xFF. */
int spi_wait(struct spi_bus *bus, struct spi_header read_status, uint64_t soonest, uint64_t timeout);

/* Says why a chip could not be reached while opening it, and returns `code`. */
static inline int spi_fail(struct tephra_error *error, int code)
{
    if (code == -ENODEV)
        return fail(error, code, "missing: no chip answers; check its power, wiring and chip select");
    if (code == -ETIMEDOUT)
        return fail(error, code, "stuck: the chip stays busy; check its wiring, or switch it off and on");
    return fail(error, code, "%s", flash_strerror(code));
}

#endif
