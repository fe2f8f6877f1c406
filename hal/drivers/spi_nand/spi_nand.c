#include "hal/drivers/spi_nand/spi_nand.h"

#include "hal/bus/spidev.h"
#include "hal/drivers/spi_nand/back_end.h"
#include "hal/drivers/spi_nand/selftest.h"
#include "hal/drivers/stock.h"

#include <stdlib.h>
#include <sys/param.h>

enum { RATED_ERASES = 100000 };

static int nand_read(struct tephra_flash *flash, uint32_t block, uint32_t offset, void *data, uint32_t length)
{
    return backlog_run(&spi_nand_queue_of(flash)->backlog, TEPHRA_READ, block, offset, data, length);
}

static int nand_program(struct tephra_flash *flash, uint32_t block, uint32_t offset, const void *data,
                        uint32_t length)
{
    return backlog_run(&spi_nand_queue_of(flash)->backlog, TEPHRA_PROGRAM, block, offset, data, length);
}

static int nand_erase(struct tephra_flash *flash, uint32_t block)
{
    return backlog_run(&spi_nand_queue_of(flash)->backlog, TEPHRA_ERASE, block, 0, NULL, 0);
}

static int nand_read_raw(struct driver *driver, uint32_t block, uint32_t page, void *bytes)
{
    struct spi_nand *nand = spi_nand_of(&driver->flash);
    if (!spi_nand_reads_raw(nand))
        return -EOPNOTSUPP;
    spi_nand_queue_await(spi_nand_queue_of(&driver->flash), block);
    return spi_nand_read_uncorrected(nand, block, page, 0, bytes, spi_nand_raw_size(nand));
}

static int nand_is_bad(struct tephra_flash *flash, uint32_t block)
{
    struct spi_nand_marks *marks = spi_nand_marks_of(flash);
    if (!spi_nand_mark_is_known(marks, block))
        spi_nand_queue_await(spi_nand_queue_of(flash), block);
    return spi_nand_is_bad(marks, block);
}

static int nand_mark_bad(struct tephra_flash *flash, uint32_t block)
{
    spi_nand_queue_await(spi_nand_queue_of(flash), block);
    return spi_nand_mark_bad(spi_nand_marks_of(flash), block);
}

static const struct tephra_flash_ops flash_ops = {.read = nand_read,
                                                  .program = nand_program,
                                                  .erase = nand_erase,
                                                  .is_bad = nand_is_bad,
                                                  .mark_bad = nand_mark_bad,
                                                  .barrier = stock_already_durable};

static int describe_feature(const struct spi_nand *nand, const struct describer *describer, const char *key,
                            enum spi_nand_feature feature)
{
    const int value = spi_nand_get_feature(nand, feature);
    if (value >= 0)
        describe_text(describer, key, "0x%02X", (unsigned)value);
    return MIN(value, 0);
}

static int nand_describe(struct driver *driver, const struct describer *describer)
{
    struct spi_nand *nand = spi_nand_of(&driver->flash);
    const struct spi_nand_part *part = nand->part;
    describe_text(describer, "controller", "SPI NAND");
    describe_text(describer, "part", "%s", part->name);
    describe_text(describer, "id", "%s", spi_nand_id_text(part->id, part->id_size).text);
    describe_number(describer, "dies", spi_nand_die_count(nand));
    describe_number(describer, "ecc_strength", part->family->ecc->strength);
    describe_text(describer, "ecc_by", spi_nand_has(nand, SPI_NAND_NO_ECC) ? "driver" : "chip");
    describe_number(describer, "read_lanes", nand->read_lanes);
    describe_number(describer, "program_lanes", nand->load_lanes);
    spi_nand_queue_await(spi_nand_queue_of(&driver->flash), 0);
    int result = spi_nand_begin(nand, 0, SPI_NAND_CORRECTED);
    if (result == 0)
        result = describe_feature(nand, describer, "lock_register", SPI_NAND_LOCKS);
    if (result == 0)
        result = describe_feature(nand, describer, "configuration_register", SPI_NAND_CONFIGURATION);
    if (result == 0)
        result = describe_feature(nand, describer, "status_register", SPI_NAND_STATUS);
    return spi_nand_end(nand, result);
}

static void destroy(struct spi_nand_back_end *self)
{
    spi_nand_queue_destroy(&self->queue);
    spi_nand_marks_free(&self->marks);
    spi_nand_pages_free(&self->pages);
    free(self);
}

static void nand_close(struct driver *driver)
{
    struct spi_bus *bus = spi_nand_of(&driver->flash)->bus;
    bus->ops->close(bus);
    destroy((struct spi_nand_back_end *)driver);
}

static const struct driver_ops driver_ops = {
    .close = nand_close, .describe = nand_describe, .selftest = spi_nand_selftest, .read_raw = nand_read_raw};

static int create(const struct spi_nand *nand, struct driver **driver, struct tephra_error *error)
{
    const struct spi_nand_part *part = nand->part;
    struct spi_nand_back_end *self = calloc(1, sizeof *self);
    if (!self)
        return fail(error, -ENOMEM, "out of memory");
    self->nand = *nand;
    if (spi_nand_pages_init(&self->pages, &self->nand) < 0 ||
        spi_nand_marks_init(&self->marks, &self->nand, &self->pages) < 0 ||
        spi_nand_queue_init(&self->queue, &self->nand, &self->pages, &self->marks) < 0) {
        destroy(self);
        return fail(error, -ENOMEM, "out of memory");
    }
    const struct tephra_geometry geometry = {
        .type = TEPHRA_NAND,
        .page_size = part->page_size,
        .block_size = (uint32_t)part->page_size * part->pages_per_block,
        .block_count = part->block_count - (spi_nand_has(nand, SPI_NAND_OTP_IN_LAST_BLOCK) ? 1U : 0U)};
    self->driver = (struct driver){.flash = {.ops = &flash_ops,
                                             .geometry = geometry,
                                             .scrub_threshold = howmany(3U * part->family->ecc->strength, 4),
                                             .endurance = RATED_ERASES,
                                             .read_only = !nand->writable},
                                   .ops = &driver_ops,
                                   .queue = &self->queue.backlog.queue,
                                   .spare_size = part->spare_size};
    *driver = &self->driver;
    return 0;
}

int spi_nand_open(struct spi_bus *bus, const struct driver_request *request, struct driver **driver,
                  struct tephra_error *error)
{
    struct spi_nand nand;
    int result = spi_nand_probe(&nand, bus, !request->read_only, error);
    if (result == 0)
        result = create(&nand, driver, error);
    if (result < 0)
        bus->ops->close(bus);
    return result;
}

static int open_on_spidev(struct driver_request *request, struct driver **driver, struct tephra_error *error)
{
    struct spi_bus *bus;
    const int result = spidev_claim(request, &bus, error);
    return result < 0 ? result : spi_nand_open(bus, request, driver, error);
}

const struct driver_form spi_nand_form = {
    .prefix = "spinand:", .settings = "speed,lanes,transfer", .open = open_on_spidev};
