#include "hal/drivers/fmc/fmc.h"

#include "hal/blank.h"
#include "hal/bus/window.h"
#include "hal/drivers/fmc/internal.h"
#include "hal/drivers/stock.h"
#include "hal/error.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum {
    PAGE_SIZE = FMC_CODE_BLOCKS * REED_SOLOMON_DATA,
    ENDURANCE = 100000,
    MARK_CODE_BLOCK = 62, /* It holds column 2048 of all four devices. */
    MARK_PAGES = 2,
    MARK_READS = 3,
};

/* ---- Pages ---- */

static int correct(const struct fmc *fmc, uint8_t code_block[FMC_CODE_BLOCK_SIZE])
{
    return reed_solomon_correct(fmc->code, code_block, code_block + REED_SOLOMON_DATA);
}

/* A fetch always starts at the page's first code block, so a sequential reader gets the whole page at once.
 */
static int fetch(struct fmc *fmc, const struct raw_nand_read *part, uint32_t first, uint32_t end)
{
    struct fmc_core *core = &fmc->core;
    const fmc_address page = fmc_address_of(part->block, part->page);

    if (!part->same_page || core->buffered_page != page || core->buffered_blocks < end) {
        const int result = fmc_core_get_blocks(core, page, part->sequential ? FMC_CODE_BLOCKS : end);
        if (result < 0)
            return result;
    }
    return fmc_core_copy_blocks(core, first, end - first, fmc->raw + first * FMC_CODE_BLOCK_SIZE);
}

static int fmc_read(struct raw_nand *nand, const struct raw_nand_read *part, uint8_t *data)
{
    struct fmc *fmc = (struct fmc *)nand;
    const uint32_t first = part->offset / REED_SOLOMON_DATA;
    const uint32_t end = (part->offset + part->length + REED_SOLOMON_DATA - 1) / REED_SOLOMON_DATA;

    int worst = fetch(fmc, part, first, end);
    if (worst < 0)
        return worst;
    for (uint32_t i = first; i < end; i++) {
        uint8_t *code_block = fmc->raw + i * FMC_CODE_BLOCK_SIZE;
        worst = stock_worse_read(worst, correct(fmc, code_block));
        memmove(fmc->raw + i * REED_SOLOMON_DATA, code_block, REED_SOLOMON_DATA);
    }
    memcpy(data, fmc->raw + part->offset, part->length);
    return worst;
}

static int fmc_program(struct raw_nand *nand, uint32_t block, uint32_t page, const uint8_t *data)
{
    struct fmc *fmc = (struct fmc *)nand;

    for (uint32_t i = 0; i < FMC_CODE_BLOCKS; i++) {
        uint8_t *code_block = fmc->raw + i * FMC_CODE_BLOCK_SIZE;
        memcpy(code_block, data + i * REED_SOLOMON_DATA, REED_SOLOMON_DATA);
        reed_solomon_encode(fmc->code, code_block, code_block + REED_SOLOMON_DATA);
    }
    return fmc_core_set_page(&fmc->core, fmc_address_of(block, page), fmc->raw);
}

static int fmc_erase(struct raw_nand *nand, uint32_t block)
{
    return fmc_core_erase(&((struct fmc *)nand)->core, block);
}

/* ---- Factory marks ---- */

/* A mark is any zero bit in its code block, unless the bit is gone when read again, or the code block is a
 * codeword of our own, as on a used device that has lost its table. */
static int page_has_mark(struct fmc *fmc, fmc_address page)
{
    uint8_t lasting[FMC_CODE_BLOCK_SIZE] = {0};

    for (unsigned reads = 0; reads < MARK_READS; reads++) {
        int result = fmc_core_get_blocks(&fmc->core, page, MARK_CODE_BLOCK + 1);
        if (result == 0)
            result = fmc_core_copy_blocks(&fmc->core, MARK_CODE_BLOCK, 1, fmc->raw);
        if (result < 0)
            return result;
        for (size_t i = 0; i < sizeof lasting; i++)
            lasting[i] |= fmc->raw[i];
        if (bytes_are_blank(lasting, sizeof lasting) || correct(fmc, fmc->raw) == 0)
            return 0;
    }
    return 1;
}

static int fmc_has_factory_mark(struct raw_nand *nand, uint32_t block)
{
    int marked = 0;
    for (uint32_t page = 0; page < MARK_PAGES && marked == 0; page++)
        marked = page_has_mark((struct fmc *)nand, fmc_address_of(block, page));
    return marked;
}

/* ---- The driver ---- */

static int fmc_read_raw(struct driver *driver, uint32_t block, uint32_t page, void *bytes)
{
    struct fmc_core *core = &((struct fmc *)driver)->core;

    if (block >= driver->flash.geometry.block_count || page >= FMC_PAGES_PER_BLOCK)
        return -EINVAL;
    const int result = fmc_core_get_blocks(core, fmc_address_of(block, page), FMC_CODE_BLOCKS);
    return result < 0 ? result : fmc_core_copy_blocks(core, 0, FMC_CODE_BLOCKS, bytes);
}

static int describe_counters(struct fmc_core *core, const struct describer *describer)
{
    static const char *const keys[FMC_COUNTERS] = {
        [FMC_READS] = "reads",
        [FMC_WRITES] = "writes",
        [FMC_MOVES] = "moves",
        [FMC_ERASES] = "erases",
        [FMC_DEVICE_ERRORS] = "device_errors",
        [FMC_ARBITRATION_TIME] = "arbitration_time",
        [FMC_BUSY_TIME] = "busy_time",
        [FMC_ARBITRATION_TIMEOUTS] = "arbitration_timeouts",
        [FMC_CONGESTION] = "command_congestion",
    };
    uint32_t values[FMC_COUNTERS];

    const int result = fmc_core_counters(core, values);
    for (size_t counter = 0; counter < FMC_COUNTERS && result == 0; counter++)
        describe_number(describer, keys[counter], values[counter]);
    return result;
}

static int fmc_describe(struct driver *driver, const struct describer *describer)
{
    struct fmc *fmc = (struct fmc *)driver;
    uint32_t flash_attributes = 0, fmc_attributes = 0;

    int result = fmc_core_flash_attributes(&fmc->core, &flash_attributes);
    if (result == 0)
        result = fmc_core_fmc_attributes(&fmc->core, &fmc_attributes);
    if (result < 0)
        return result;
    describe_text(describer, "controller", "SLAC FMC");
    describe_number(describer, "chip_enables", fmc->core.chip_enables);
    describe_text(describer, "flash_attributes", "0x%08x", flash_attributes);
    describe_text(describer, "fmc_attributes", "0x%08x", fmc_attributes);
    raw_nand_describe(&fmc->nand, describer);
    return describe_counters(&fmc->core, describer);
}

static void fmc_close(struct driver *driver)
{
    struct fmc *fmc = (struct fmc *)driver;

    raw_nand_close(&fmc->nand);
    reed_solomon_destroy(fmc->code);
    fmc->core.bus->ops->close(fmc->core.bus);
    free(fmc);
}

static const struct driver_ops fmc_driver_ops = {
    .close = fmc_close, .describe = fmc_describe, .selftest = fmc_selftest, .read_raw = fmc_read_raw};

static const struct raw_nand_ops fmc_nand_ops = {
    .read = fmc_read, .program = fmc_program, .erase = fmc_erase, .has_factory_mark = fmc_has_factory_mark};

static int start(struct fmc *fmc, const struct driver_request *request, struct tephra_error *error)
{
    struct tephra_flash properties = {
        .geometry = {.type = TEPHRA_NAND,
                     .page_size = PAGE_SIZE,
                     .block_size = FMC_PAGES_PER_BLOCK * PAGE_SIZE},
        .scrub_threshold = REED_SOLOMON_STRENGTH,
        .endurance = ENDURANCE,
        .read_only = request->read_only,
    };

    if (reed_solomon_create(ECC_FASTEST, &fmc->code) < 0)
        return fail(error, -ENOMEM, "out of memory");
    int result = settings_flag(&request->settings, "verify", &properties.fails_silently, error);
    if (result == 0)
        result = fmc_core_probe(&fmc->core, error);
    if (result < 0)
        return result;
    properties.geometry.block_count = fmc->core.chip_enables * FMC_BLOCKS_PER_CHIP;
    return raw_nand_open(&fmc->nand, &fmc_nand_ops, &properties, request, error);
}

int fmc_open(struct mmio *bus, const struct driver_request *request, struct driver **driver,
             struct tephra_error *error)
{
    struct fmc *fmc = calloc(1, sizeof *fmc);
    if (!fmc) {
        bus->ops->close(bus);
        return fail(error, -ENOMEM, "out of memory");
    }
    fmc->core.bus = bus;
    fmc->nand.driver.ops = &fmc_driver_ops;
    fmc->nand.driver.spare_size = FMC_RAW_PAGE_SIZE - PAGE_SIZE;

    const int result = start(fmc, request, error);
    if (result < 0) {
        fmc_close(&fmc->nand.driver);
        return result;
    }
    *driver = &fmc->nand.driver;
    return 0;
}

static int open_window(struct driver_request *request, struct driver **driver, struct tephra_error *error)
{
    struct mmio *bus;
    const int result = window_open(request, NULL, &bus, error);
    return result < 0 ? result : fmc_open(bus, request, driver, error);
}

const struct driver_form fmc_form = {.prefix = "fmc:", .settings = FMC_SETTINGS, .open = open_window};
