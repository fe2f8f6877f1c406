#include "hal/drivers/spi_nor/spi_nor.h"

#include "hal/bus/spidev.h"
#include "hal/drivers/exercise.h"
#include "hal/drivers/spi_nor/commands.h"
#include "hal/drivers/stock.h"
#include "hal/error.h"
#include "hal/size.h"

#include <errno.h>
#include <stdlib.h>

enum { RATED_ERASES = 100000 };

/* Large erases are much quicker per byte, but the file system wants enough blocks to choose from. */
enum { LARGEST_WANTED_BLOCK = 65536, FEWEST_WANTED_BLOCKS = 64 };

struct spi_nor_driver {
    struct driver driver;
    struct spi_nor nor;
    struct spi_nor_erase erase;
    uint32_t program_unit;
};

static struct spi_nor *nor_of(struct tephra_flash *flash)
{
    return &((struct spi_nor_driver *)flash)->nor;
}

static int nor_read(struct tephra_flash *flash, uint32_t block, uint32_t offset, void *data, uint32_t length)
{
    return spi_nor_read(nor_of(flash), block * flash->geometry.block_size + offset, data, length);
}

static int nor_program(struct tephra_flash *flash, uint32_t block, uint32_t offset, const void *data,
                       uint32_t length)
{
    if (!stock_is_whole_pages(flash, offset, length))
        return -EINVAL;
    return spi_nor_program(nor_of(flash), block * flash->geometry.block_size + offset, data, length);
}

static int nor_erase(struct tephra_flash *flash, uint32_t block)
{
    struct spi_nor_driver *self = (struct spi_nor_driver *)flash;
    return spi_nor_erase(&self->nor, block * self->erase.size, self->erase);
}

static const struct tephra_flash_ops flash_ops = {.read = nor_read,
                                                  .program = nor_program,
                                                  .erase = nor_erase,
                                                  .is_bad = stock_never_bad,
                                                  .mark_bad = stock_cannot_mark,
                                                  .barrier = stock_already_durable};

static void nor_close(struct driver *driver)
{
    struct spi_bus *bus = nor_of(&driver->flash)->bus;
    bus->ops->close(bus);
    free(driver);
}

static int nor_describe(struct driver *driver, const struct describer *describer)
{
    static const char *const addressings[] = {[SPI_NOR_THREE_BYTES] = "3 bytes",
                                              [SPI_NOR_FOUR_BYTES] = "4 bytes",
                                              [SPI_NOR_FOUR_BYTE_OPCODES] = "4-byte opcodes",
                                              [SPI_NOR_FOUR_BYTE_MODE] = "4-byte mode"};
    const struct spi_nor *nor = nor_of(&driver->flash);
    const struct spi_nor_part *part = &nor->part;
    const int status = spi_nor_wait_until_idle(nor->bus);
    if (status < 0)
        return status;
    describe_text(describer, "controller", "SPI NOR");
    describe_text(describer, "part", "%s", part->name ? part->name : "described by SFDP");
    describe_text(describer, "id", "%02X %02X %02X", part->id[0], part->id[1], part->id[2]);
    describe_number(describer, "chip_bytes", part->size);
    describe_number(describer, "write_buffer_bytes", part->page_size);
    describe_text(describer, "addresses", "%s", addressings[part->addressing]);
    describe_text(describer, "status_register", "0x%02X", (unsigned)status);
    return 0;
}

static int identify_again(struct exercise *exercise)
{
    const struct spi_nor *nor = nor_of(exercise->flash);
    struct spi_nor_part part;
    int result = spi_nor_wait_until_idle(nor->bus);
    if (result >= 0)
        result = spi_nor_identify(nor->bus, &part, NULL);
    if (result < 0)
        return result;
    exercise_note(exercise, "%02X %02X %02X, %s", part.id[0], part.id[1], part.id[2],
                  size_format(part.size).text);
    return 0;
}

/* Tries each erase that is smaller than a block, on bytes that were just programmed. */
static int erase_parts_of_block(struct exercise *exercise)
{
    struct spi_nor_driver *self = (struct spi_nor_driver *)exercise->flash;
    const uint32_t address = exercise->block * self->erase.size;
    int result = -EOPNOTSUPP;
    for (size_t type = 0; type < SPI_NOR_ERASE_TYPES; type++) {
        const struct spi_nor_erase erase = self->nor.part.erases[type];
        if (erase.size == 0 || erase.size >= self->erase.size)
            continue;
        result = spi_nor_program(&self->nor, address, exercise->pattern, exercise->length);
        if (result == 0)
            result = spi_nor_erase(&self->nor, address, erase);
        if (result < 0)
            return result;
    }
    return result;
}

static int nor_selftest(struct driver *driver, const struct selftest *test)
{
    static const struct exercise_step steps[] = {
        {"status, ID and SFDP", identify_again},
        {"block erase", exercise_erase},
        {"page program", exercise_program},
        {"fast read", exercise_read},
        {"smaller erases", erase_parts_of_block},
        {"block erase again", exercise_erase},
        {NULL, NULL},
    };
    return exercise_run(driver, test, &nor_of(&driver->flash)->bus->clock, steps);
}

static const struct driver_ops driver_ops = {
    .close = nor_close, .describe = nor_describe, .selftest = nor_selftest};

static bool is_better_erase(uint32_t size, uint32_t best, uint64_t limit)
{
    if (size == 0 || best == 0)
        return size != 0;
    return best > limit ? size < best : size > best && size <= limit;
}

/* The choice depends on the chip alone, so every program finds the same blocks. */
static int choose_erase(struct spi_nor_driver *self, const struct settings *settings,
                        struct tephra_error *error)
{
    const struct spi_nor_part *part = &self->nor.part;
    uint64_t wanted = 0;
    const int result = settings_size(settings, "erase", &wanted, error);
    if (result < 0)
        return result;
    const uint64_t share = part->size / FEWEST_WANTED_BLOCKS;
    const uint64_t limit = wanted ? wanted : share < LARGEST_WANTED_BLOCK ? share : LARGEST_WANTED_BLOCK;
    for (size_t type = 0; type < SPI_NOR_ERASE_TYPES; type++)
        if (is_better_erase(part->erases[type].size, self->erase.size, limit))
            self->erase = part->erases[type];
    if (wanted && wanted != self->erase.size)
        return fail(error, -EINVAL, "the chip has no erase of %s; try erase=%u", size_format(wanted).text,
                    self->erase.size);
    return 0;
}

/* Most chips program single bytes. Those with ECC of their own allow one program for each 16. */
static int choose_program_unit(struct spi_nor_driver *self, const struct settings *settings,
                               struct tephra_error *error)
{
    uint64_t unit = 1;
    const int result = settings_size(settings, "page", &unit, error);
    if (result < 0)
        return result;
    if (unit == 0 || self->nor.part.page_size % unit != 0 || unit > self->erase.size ||
        unit > self->nor.bus->max_length)
        return fail(error, -EINVAL,
                    "page must divide the chip's write buffer of %u bytes, and fit in a transfer",
                    self->nor.part.page_size);
    self->program_unit = (uint32_t)unit;
    self->nor.bus->max_length -= self->nor.bus->max_length % self->program_unit;
    return 0;
}

/* Which part the protection bits cover differs by maker. Whoever names a part of the chip is trusted to know.
 */
static int prepare_to_write(struct spi_nor *nor, const struct driver_request *request, int status,
                            struct tephra_error *error)
{
    if (nor->part.powers_up_locked) {
        const int result = spi_nor_unlock(nor);
        return result < 0 ? spi_fail(error, result) : 0;
    }
    if (status & SPI_NOR_STATUS_PROTECTED && request->offset == 0 && request->size == 0)
        return fail(error, -EROFS,
                    "locked: the status register, 0x%02X, protects some or all of the chip; lift that with a "
                    "flash programmer, or name an unprotected part with offset and size",
                    (unsigned)status);
    return 0;
}

static int probe(struct spi_nor_driver *self, const struct driver_request *request,
                 struct tephra_error *error)
{
    const int status = spi_nor_wait_until_idle(self->nor.bus);
    if (status < 0)
        return spi_fail(error, status);
    int result = spi_nor_identify(self->nor.bus, &self->nor.part, error);
    if (result == 0)
        result = choose_erase(self, &request->settings, error);
    if (result == 0)
        result = choose_program_unit(self, &request->settings, error);
    if (result == 0 && !request->read_only)
        result = prepare_to_write(&self->nor, request, status, error);
    return result;
}

int spi_nor_open(struct spi_bus *bus, const struct driver_request *request, struct driver **driver,
                 struct tephra_error *error)
{
    struct spi_nor_driver *self = calloc(1, sizeof *self);
    if (!self) {
        bus->ops->close(bus);
        return fail(error, -ENOMEM, "out of memory");
    }
    self->nor.bus = bus;
    const int result = probe(self, request, error);
    if (result < 0) {
        nor_close(&self->driver);
        return result;
    }
    const struct tephra_geometry geometry = {.type = TEPHRA_NOR,
                                             .page_size = self->program_unit,
                                             .block_size = self->erase.size,
                                             .block_count =
                                                 (uint32_t)(self->nor.part.size / self->erase.size)};
    self->driver = (struct driver){.flash = {.ops = &flash_ops,
                                             .geometry = geometry,
                                             .endurance = RATED_ERASES,
                                             .read_only = request->read_only},
                                   .ops = &driver_ops};
    *driver = &self->driver;
    return 0;
}

static int open_on_spidev(struct driver_request *request, struct driver **driver, struct tephra_error *error)
{
    struct spi_bus *bus;
    const int result = spidev_claim(request, &bus, error);
    return result < 0 ? result : spi_nor_open(bus, request, driver, error);
}

const struct driver_form spi_nor_form = {
    .prefix = "spinor:", .settings = "speed,transfer,erase,page", .open = open_on_spidev};
