#include "hal/drivers/spi_nand/spi_nand.h"

#include "hal/blank.h"
#include "hal/bus/spidev.h"
#include "hal/drivers/spi_nand/selftest.h"
#include "hal/drivers/stock.h"

#include <stdlib.h>
#include <sys/param.h>

enum { RATED_ERASES = 100000 };

enum mark { MARK_UNREAD, MARK_GOOD, MARK_BAD };

struct spi_nand_driver {
    struct spi_nand_back_end back_end;
    uint8_t marks[]; /* An enum mark for each block. */
};

static uint8_t *mark_of(struct tephra_flash *flash, uint32_t block)
{
    return &((struct spi_nand_driver *)flash)->marks[block];
}

static int read_run(struct spi_nand_pages *pages, uint32_t block, uint32_t offset, uint8_t *data,
                    uint32_t length)
{
    const uint32_t page_size = pages->nand->part->page_size;
    int worst = 0;
    for (uint32_t done = 0, piece; done < length; done += piece) {
        const uint32_t row = spi_nand_row(pages->nand, block, (offset + done) / page_size);
        const uint32_t column = (offset + done) % page_size;
        piece = MIN(length - done, page_size - column);
        const int result = spi_nand_read_page(pages, row, column, data + done, piece);
        if (result < 0 && result != -EBADMSG)
            return result;
        worst = stock_worse_read(worst, result);
    }
    return worst;
}

static int nand_read(struct tephra_flash *flash, uint32_t block, uint32_t offset, void *data, uint32_t length)
{
    struct spi_nand *nand = spi_nand_of(flash);
    const int result = spi_nand_begin(nand, block, SPI_NAND_CORRECTED);
    return spi_nand_end(nand, result < 0 ? result
                                         : read_run(spi_nand_pages_of(flash), block, offset, data, length));
}

/* Where the ECC stays on, its verdict is ignored. */
static int read_uncorrected(struct spi_nand *nand, uint32_t block, uint32_t page, uint32_t column,
                            uint8_t *data, uint32_t length)
{
    const uint32_t row = spi_nand_row(nand, block, page);
    int result = spi_nand_begin(nand, block, SPI_NAND_RAW);
    if (result == 0)
        result = spi_nand_fetch(nand, row);
    if (result >= 0)
        result = spi_nand_read_cache(nand, spi_nand_usual_read(nand), row, column, data, length);
    return spi_nand_end(nand, result);
}

static int nand_read_raw(struct driver *driver, uint32_t block, uint32_t page, void *bytes)
{
    struct spi_nand *nand = spi_nand_of(&driver->flash);
    if (!spi_nand_reads_raw(nand))
        return -EOPNOTSUPP;
    return read_uncorrected(nand, block, page, 0, bytes, spi_nand_raw_size(nand));
}

static int read_mark(struct spi_nand *nand, uint32_t block)
{
    uint32_t pages[3] = {0};
    size_t count = 1;
    if (spi_nand_has(nand, SPI_NAND_MARK_IN_PAGE_1))
        pages[count++] = 1;
    if (spi_nand_has(nand, SPI_NAND_MARK_IN_LAST_PAGE))
        pages[count++] = nand->part->pages_per_block - 1U;
    for (size_t i = 0; i < count; i++) {
        uint8_t mark[SPI_NAND_MARK_SIZE] = {0};
        const int result = read_uncorrected(nand, block, pages[i], nand->part->page_size, mark, sizeof mark);
        if (result < 0)
            return result;
        if (!bytes_are_blank(mark, sizeof mark))
            return MARK_BAD;
    }
    return MARK_GOOD;
}

static int nand_is_bad(struct tephra_flash *flash, uint32_t block)
{
    uint8_t *known = mark_of(flash, block);
    const int mark = *known == MARK_UNREAD ? read_mark(spi_nand_of(flash), block) : *known;
    if (mark < 0)
        return mark;
    *known = (uint8_t)mark;
    return mark == MARK_BAD;
}

/* An erase would wipe the factory's mark for good, so the caller's word is not taken for it. */
static int require_good(struct tephra_flash *flash, uint32_t block)
{
    const int bad = nand_is_bad(flash, block);
    return bad > 0 ? -EINVAL : bad;
}

static int nand_program(struct tephra_flash *flash, uint32_t block, uint32_t offset, const void *data,
                        uint32_t length)
{
    struct spi_nand *nand = spi_nand_of(flash);
    int result = stock_is_whole_pages(flash, offset, length) ? require_good(flash, block) : -EINVAL;
    if (result < 0)
        return result;
    const uint32_t page_size = nand->part->page_size;
    result = spi_nand_begin(nand, block, SPI_NAND_CORRECTED);
    for (uint32_t done = 0; done < length && result == 0; done += page_size)
        result = spi_nand_write_page(spi_nand_pages_of(flash),
                                     spi_nand_row(nand, block, (offset + done) / page_size),
                                     (const uint8_t *)data + done);
    return spi_nand_end(nand, result);
}

static int nand_erase(struct tephra_flash *flash, uint32_t block)
{
    struct spi_nand *nand = spi_nand_of(flash);
    int result = require_good(flash, block);
    if (result < 0)
        return result;
    result = spi_nand_begin(nand, block, SPI_NAND_CORRECTED);
    return spi_nand_end(nand, result < 0 ? result : spi_nand_erase(nand, block));
}

static int write_mark(struct tephra_flash *flash, uint32_t block)
{
    struct spi_nand *nand = spi_nand_of(flash);
    const int result = spi_nand_begin(nand, block, SPI_NAND_RAW);
    return spi_nand_end(nand, result < 0 ? result : spi_nand_write_mark(spi_nand_pages_of(flash), block));
}

/* A worn block may report a failure and take the mark all the same, so reading it back decides. */
static int nand_mark_bad(struct tephra_flash *flash, uint32_t block)
{
    int bad = nand_is_bad(flash, block);
    if (bad != 0)
        return MIN(bad, 0);
    *mark_of(flash, block) = MARK_UNREAD;
    const int result = write_mark(flash, block);
    if (result < 0 && result != -EIO)
        return result;
    bad = nand_is_bad(flash, block);
    return bad == 0 ? -EIO : MIN(bad, 0);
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
    int result = spi_nand_begin(nand, 0, SPI_NAND_CORRECTED);
    if (result == 0)
        result = describe_feature(nand, describer, "lock_register", SPI_NAND_LOCKS);
    if (result == 0)
        result = describe_feature(nand, describer, "configuration_register", SPI_NAND_CONFIGURATION);
    if (result == 0)
        result = describe_feature(nand, describer, "status_register", SPI_NAND_STATUS);
    return spi_nand_end(nand, result);
}

static void nand_close(struct driver *driver)
{
    struct spi_bus *bus = spi_nand_of(&driver->flash)->bus;
    bus->ops->close(bus);
    spi_nand_pages_free(spi_nand_pages_of(&driver->flash));
    free(driver);
}

static const struct driver_ops driver_ops = {
    .close = nand_close, .describe = nand_describe, .selftest = spi_nand_selftest, .read_raw = nand_read_raw};

static int create(const struct spi_nand *nand, struct driver **driver, struct tephra_error *error)
{
    const struct spi_nand_part *part = nand->part;
    struct spi_nand_driver *self = calloc(1, sizeof *self + part->block_count);
    if (self)
        self->back_end.nand = *nand;
    if (!self || spi_nand_pages_init(&self->back_end.pages, &self->back_end.nand) < 0) {
        free(self);
        return fail(error, -ENOMEM, "out of memory");
    }
    const struct tephra_geometry geometry = {
        .type = TEPHRA_NAND,
        .page_size = part->page_size,
        .block_size = (uint32_t)part->page_size * part->pages_per_block,
        .block_count = part->block_count - (spi_nand_has(nand, SPI_NAND_OTP_IN_LAST_BLOCK) ? 1U : 0U)};
    self->back_end.driver =
        (struct driver){.flash = {.ops = &flash_ops,
                                  .geometry = geometry,
                                  .scrub_threshold = howmany(3U * part->family->ecc->strength, 4),
                                  .endurance = RATED_ERASES,
                                  .read_only = !nand->writable},
                        .ops = &driver_ops,
                        .spare_size = part->spare_size};
    *driver = &self->back_end.driver;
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
