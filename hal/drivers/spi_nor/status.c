#include "hal/drivers/spi_nor/status.h"

#include "hal/drivers/spi_nor/opcodes.h"

#include <errno.h>

enum { STATUS_FAILED = 0x60 }; /* The second status has the same two bits. */
enum { FLAGS_READY = 0x80, FLAGS_FAILED = 0x30, FLAGS_PROTECTED = 0x02 };
enum { PROTECTION_BITS = 0x1C, BIT_4 = 0x10, BIT_5 = 0x20, BIT_6 = 0x40 };
enum { PAUSE_DIVISOR = 32 };

/* Few erases take longer, so a chip that is still busy may be holding a failure. */
#define USUAL_ERASE_TIME (3 * SECOND)

struct reading {
    uint8_t status;
    bool busy, failed, refused;
};

static int read_register(struct spi_bus *bus, struct spi_header header)
{
    const int value = spi_query(bus, header);
    return value == NOR_STATUS_OF_NO_CHIP ? -ENODEV : value;
}

static struct spi_header status_header(const struct spi_nor_part *part, uint32_t die)
{
    if (die == 0)
        return spi_opcode(NOR_READ_STATUS);
    return spi_addressed(NOR_READ_ANY_REGISTER,
                         (uint32_t)(part->size / part->dies * die) + NOR_STATUS_REGISTER, 4, 0);
}

/* Micron's stacked chips have finished only once the flags say so. */
static int read_flags(struct spi_bus *bus, struct reading *reading)
{
    const int flags = read_register(bus, spi_opcode(NOR_READ_FLAGS));
    if (flags < 0)
        return flags;
    reading->busy = !(flags & FLAGS_READY);
    reading->failed = !reading->busy && flags & (FLAGS_FAILED | FLAGS_PROTECTED);
    reading->refused = reading->failed && flags & FLAGS_PROTECTED;
    return 0;
}

static int poll_die(struct spi_bus *bus, const struct spi_nor_part *part, uint32_t die,
                    struct reading *reading)
{
    int status = read_register(bus, status_header(part, die));
    if (status < 0)
        return status;
    *reading = (struct reading){.status = (uint8_t)status, .busy = status & NOR_STATUS_BUSY};
    if (part->traits & SPI_NOR_FAILS_IN_FLAGS)
        return reading->busy ? 0 : read_flags(bus, reading);
    if (part->traits & SPI_NOR_FAILS_IN_SECOND_STATUS)
        status = read_register(bus, spi_opcode(NOR_READ_SECOND_STATUS));
    if (status < 0)
        return status;
    reading->failed =
        part->traits & (SPI_NOR_FAILS_IN_STATUS | SPI_NOR_FAILS_IN_SECOND_STATUS) && status & STATUS_FAILED;
    return 0;
}

/* A failure leaves writing enabled. */
static int clear_failure(struct spi_bus *bus, const struct spi_nor_part *part)
{
    uint8_t opcode = NOR_CLEAR_STATUS;
    if (part->traits & SPI_NOR_SEMPER)
        opcode = NOR_SEMPER_CLEAR_STATUS;
    if (part->traits & SPI_NOR_FAILS_IN_FLAGS)
        opcode = NOR_CLEAR_FLAGS;
    const int result = spi_order(bus, spi_opcode(opcode));
    return result < 0 ? result : spi_order(bus, spi_opcode(NOR_WRITE_DISABLE));
}

int spi_nor_poll(struct spi_bus *bus, const struct spi_nor_part *part, uint32_t die,
                 struct spi_nor_outcome *outcome)
{
    struct reading reading;
    const int result = poll_die(bus, part, die, &reading);
    if (result < 0)
        return result;
    outcome->status = reading.status;
    outcome->failed |= reading.failed;
    outcome->refused |= reading.refused;
    if (reading.failed)
        return clear_failure(bus, part);
    outcome->was_busy |= reading.busy;
    return reading.busy;
}

int spi_nor_await(struct spi_bus *bus, const struct spi_nor_part *part, uint32_t die,
                  struct spi_nor_patience patience, struct spi_nor_outcome *outcome)
{
    const uint64_t started = clock_now(&bus->clock);
    for (bool is_first = true;; is_first = false) {
        const uint64_t waited = clock_now(&bus->clock) - started;
        const int result = spi_nor_poll(bus, part, die, outcome);
        if (result <= 0)
            return result;
        if (waited >= patience.timeout)
            return spi_nor_explain_timeout(bus, part, outcome->status);
        clock_sleep(&bus->clock, is_first ? patience.pause : MICROSECOND + waited / PAUSE_DIVISOR);
    }
}

/* The flags of a chip that is gone may read as busy, but then its status does not. */
int spi_nor_explain_timeout(struct spi_bus *bus, const struct spi_nor_part *part, uint8_t status)
{
    return status & NOR_STATUS_BUSY ? -ETIMEDOUT : spi_nor_unless_gone(bus, part, -ETIMEDOUT);
}

/* A chip that holds a failure will not give its ID. So it gets both ways to clear one, which other chips
 * ignore. */
static int await_rest(struct spi_bus *bus)
{
    int result = spi_wait(bus, spi_opcode(NOR_READ_STATUS), 0, USUAL_ERASE_TIME);
    if (result == -ETIMEDOUT && spi_order(bus, spi_opcode(NOR_CLEAR_STATUS)) == 0)
        result = spi_wait(bus, spi_opcode(NOR_READ_STATUS), 0, MILLISECOND);
    if (result == -ETIMEDOUT && spi_order(bus, spi_opcode(NOR_SEMPER_CLEAR_STATUS)) == 0)
        result =
            spi_wait(bus, spi_opcode(NOR_READ_STATUS), 0, SPI_NOR_ERASE_PATIENCE.timeout - USUAL_ERASE_TIME);
    return result < 0 ? result : 0;
}

/* Nor need one with a suspended erase give it. Any other ignores a resume. */
int spi_nor_await_stranger(struct spi_bus *bus)
{
    int result = await_rest(bus);
    if (result == 0)
        result = spi_order(bus, spi_opcode(NOR_RESUME));
    return result < 0 ? result : await_rest(bus);
}

bool spi_nor_is_protected(const struct spi_nor_part *part, uint8_t status)
{
    unsigned bits = PROTECTION_BITS;
    if (part->traits & SPI_NOR_BP3_IN_BIT_5)
        bits |= BIT_5;
    if (part->traits & SPI_NOR_BP3_IN_BIT_6)
        bits |= BIT_6;
    if (part->traits & SPI_NOR_PIN_IN_BIT_4)
        bits &= ~(unsigned)BIT_4;
    return status & bits;
}
