#include "hal/drivers/spi_nor/spi_nor.h"

#include "hal/bus/spidev.h"
#include "hal/drivers/exercise.h"
#include "hal/drivers/spi_nor/identify.h"
#include "hal/drivers/spi_nor/queue.h"
#include "hal/drivers/spi_nor/sector_map.h"
#include "hal/drivers/spi_nor/status.h"
#include "hal/drivers/stock.h"
#include "hal/error.h"
#include "hal/size.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/param.h>

enum { RATED_ERASES = 100000 };

/* Large erases are much quicker per byte, but the file system wants enough blocks to choose from. */
enum { LARGEST_WANTED_BLOCK = 65536, FEWEST_WANTED_BLOCKS = 64 };

struct spi_nor_driver {
    struct driver driver;
    struct spi_nor nor;
    struct spi_nor_queue queue;
    uint32_t block_size, program_unit;
};

static struct spi_nor *nor_of(struct tephra_flash *flash)
{
    return &((struct spi_nor_driver *)flash)->nor;
}

static struct spi_nor_queue *queue_of(struct tephra_flash *flash)
{
    return &((struct spi_nor_driver *)flash)->queue;
}

static int nor_read(struct tephra_flash *flash, uint32_t block, uint32_t offset, void *data, uint32_t length)
{
    return backlog_run(&queue_of(flash)->turns.backlog, TEPHRA_READ, block, offset, data, length);
}

static int nor_program(struct tephra_flash *flash, uint32_t block, uint32_t offset, const void *data,
                       uint32_t length)
{
    return backlog_run(&queue_of(flash)->turns.backlog, TEPHRA_PROGRAM, block, offset, data, length);
}

static int nor_erase(struct tephra_flash *flash, uint32_t block)
{
    return backlog_run(&queue_of(flash)->turns.backlog, TEPHRA_ERASE, block, 0, NULL, 0);
}

/* Returns the chip's status. */
static int come_to_rest(struct tephra_flash *flash)
{
    backlog_drain(&queue_of(flash)->turns.backlog);
    return spi_nor_settle(nor_of(flash));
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
    nor_queue_destroy(&queue_of(&driver->flash)->turns);
    free(driver);
}

static int nor_describe(struct driver *driver, const struct describer *describer)
{
    static const char *const addressings[] = {[SPI_NOR_THREE_BYTES] = "3 bytes",
                                              [SPI_NOR_FOUR_BYTES] = "4 bytes",
                                              [SPI_NOR_FOUR_BYTE_OPCODES] = "4-byte opcodes",
                                              [SPI_NOR_FOUR_BYTE_MODE] = "4-byte mode",
                                              [SPI_NOR_BANK_REGISTER] = "bank register",
                                              [SPI_NOR_EXTENDED_ADDRESS] = "extended address register"};
    const struct spi_nor_part *part = &nor_of(&driver->flash)->part;
    const struct spi_nor_queue *queue = queue_of(&driver->flash);
    const int status = come_to_rest(&driver->flash);
    if (status < 0)
        return status;
    describe_text(describer, "controller", "SPI NOR");
    describe_text(describer, "part", "%s", part->name ? part->name : "described by SFDP");
    describe_text(describer, "id", "%02X %02X %02X", part->id[0], part->id[1], part->id[2]);
    describe_number(describer, "chip_bytes", part->size);
    describe_number(describer, "write_buffer_bytes", part->page_size);
    describe_text(describer, "addresses", "%s", addressings[part->addressing]);
    describe_text(describer, "status_register", "0x%02X", (unsigned)status);
    describe_text(describer, "erase_suspends_for", "%s",
                  queue->passes_programs ? "reads and programs"
                  : queue->passes_reads  ? "reads"
                                         : "nothing");
    return 0;
}

static int identify_again(struct exercise *exercise)
{
    struct spi_nor *nor = nor_of(exercise->flash);
    struct spi_nor_part part;
    int result = come_to_rest(exercise->flash);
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
    const uint32_t address = exercise->block * self->block_size;
    int result = -EOPNOTSUPP;
    for (size_t type = 0; type < SPI_NOR_ERASE_TYPES; type++) {
        const uint32_t size = self->nor.part.erases[type].size;
        if (size < exercise->length || size >= self->block_size ||
            !sector_map_allows(&self->nor.part, type, address, (uint64_t)address + size))
            continue;
        result = spi_nor_queue_erase_start(&self->queue, exercise->block, size);
        if (result == 0)
            result = exercise_program(exercise);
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

/* On a chip of uniform sectors the choice depends on the chip alone, so every program finds the same blocks.
 */
static int choose_block_size(struct spi_nor_driver *self, const struct driver_request *request,
                             struct tephra_error *error)
{
    const struct spi_nor_part *part = &self->nor.part;
    uint64_t wanted = 0;
    const int result = settings_size(&request->settings, "erase", &wanted, error);
    if (result < 0)
        return result;
    const uint64_t share = part->size / FEWEST_WANTED_BLOCKS;
    const uint64_t limit = wanted ? wanted : share < LARGEST_WANTED_BLOCK ? share : LARGEST_WANTED_BLOCK;
    /* A window that lies outside the chip is refused later, in better words. */
    const uint64_t start = request->offset < part->size ? request->offset : 0;
    const uint64_t end = request->size ? start + MIN(request->size, part->size) : part->size;
    for (size_t type = 0; type < SPI_NOR_ERASE_TYPES; type++)
        if (sector_map_allows(part, type, start, end) &&
            is_better_erase(part->erases[type].size, self->block_size, limit))
            self->block_size = part->erases[type].size;
    if (self->block_size == 0)
        return fail(error, -EOPNOTSUPP, "the chip's sector map has a region that none of its erases reaches");
    if (wanted && wanted != self->block_size)
        return fail(error, -EINVAL, "the chip has no erase of %s that works throughout; try erase=%u",
                    size_format(wanted).text, self->block_size);
    return 0;
}

static int choose_program_unit(struct spi_nor_driver *self, const struct driver_request *request,
                               struct tephra_error *error)
{
    const uint32_t least = self->nor.part.program_unit;
    uint64_t unit = least;
    const int result = settings_size(&request->settings, "page", &unit, error);
    if (result < 0)
        return result;
    if (unit == 0 || self->block_size % unit != 0 || unit > self->nor.bus->max_length)
        return fail(error, -EINVAL, "page must divide the erase block of %s, and fit in a transfer",
                    size_format(self->block_size).text);
    if (unit < least && !request->read_only)
        return fail(error, -EINVAL,
                    "the chip's ECC allows one program of each %u bytes; give page=%u, or leave it out",
                    least, least);
    self->program_unit = (uint32_t)unit;
    self->nor.bus->max_length -= self->nor.bus->max_length % self->program_unit;
    return 0;
}

/* Which part the protection bits cover differs by maker. Whoever names a part of the chip is trusted to know.
 */
static int settle_and_check_protection(struct spi_nor *nor, const struct driver_request *request,
                                       struct tephra_error *error)
{
    nor->stays_unlocked =
        !request->read_only && nor->part.traits & (SPI_NOR_UNLOCKS_BY_COMMAND | SPI_NOR_UNLOCKS_BY_STATUS);
    const int status = spi_nor_settle(nor);
    if (status < 0)
        return spi_fail(error, status);
    /* The bits of an SST26's status say nothing of its protection. */
    if (request->read_only || request->offset || request->size ||
        nor->part.traits & SPI_NOR_UNLOCKS_BY_COMMAND || !spi_nor_is_protected(&nor->part, (uint8_t)status))
        return 0;
    return fail(error, -EROFS,
                "locked: the status register, 0x%02X, protects some or all of the chip; %s, or name an "
                "unprotected part with offset and size",
                (unsigned)status,
                nor->stays_unlocked ? "check the write-protect pin" : "lift that with a flash programmer");
}

static int probe(struct spi_nor_driver *self, const struct driver_request *request,
                 struct tephra_error *error)
{
    int result = spi_nor_await_stranger(self->nor.bus);
    if (result < 0)
        return spi_fail(error, result);
    result = spi_nor_identify(self->nor.bus, &self->nor.part, error);
    if (result == 0)
        result = choose_block_size(self, request, error);
    if (result == 0)
        result = choose_program_unit(self, request, error);
    return result < 0 ? result : settle_and_check_protection(&self->nor, request, error);
}

static int start_queue(struct spi_nor_driver *self, const struct driver_request *request,
                       struct tephra_error *error)
{
    bool refrains = false;
    const int result = settings_flag(&request->settings, "nosuspend", &refrains, error);
    if (result < 0)
        return result;
    if (spi_nor_queue_init(&self->queue, &self->nor, &self->driver.flash.geometry, !refrains) < 0)
        return fail(error, -ENOMEM, "out of memory");
    self->driver.queue = &self->queue.turns.backlog.queue;
    return 0;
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
    int result = probe(self, request, error);
    if (result < 0) {
        nor_close(&self->driver);
        return result;
    }
    const struct tephra_geometry geometry = {.type = TEPHRA_NOR,
                                             .page_size = self->program_unit,
                                             .block_size = self->block_size,
                                             .block_count =
                                                 (uint32_t)(self->nor.part.size / self->block_size)};
    self->driver = (struct driver){.flash = {.ops = &flash_ops,
                                             .geometry = geometry,
                                             .endurance = RATED_ERASES,
                                             .read_only = request->read_only},
                                   .ops = &driver_ops};
    result = start_queue(self, request, error);
    if (result < 0)
        nor_close(&self->driver);
    else
        *driver = &self->driver;
    return result;
}

static int open_on_spidev(struct driver_request *request, struct driver **driver, struct tephra_error *error)
{
    struct spi_bus *bus;
    const int result = spidev_claim(request, &bus, error);
    return result < 0 ? result : spi_nor_open(bus, request, driver, error);
}

const struct driver_form spi_nor_form = {
    .prefix = "spinor:", .settings = "speed,transfer,erase,page,nosuspend", .open = open_on_spidev};
