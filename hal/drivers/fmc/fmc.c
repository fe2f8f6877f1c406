#include "hal/drivers/fmc/fmc.h"

#include "hal/blank.h"
#include "hal/bus/window.h"
#include "hal/drivers/fmc/internal.h"
#include "hal/error.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum {
    ENDURANCE = 100000,
    MARK_CODE_BLOCK = 62, /* It holds column 2048 of all four devices. */
    MARK_PAGES = 2,
    MARK_READS = 3,
};

/* ---- Uncorrected reads ---- */

/* Leaves the code blocks from `first` to before `end` in the port's page. */
static int fetch(struct fmc_core *core, fmc_address page, uint32_t first, uint32_t end)
{
    const int result = fmc_core_run(
        core, (struct fmc_command){.function = FMC_GET_BLOCKS, .parameter = page, .code_blocks = end});
    return result < 0 ? result : fmc_core_pull_blocks(core, first, end - first);
}

/* A mark is any zero bit in its code block, unless the bit is gone when read again, or the code block is a
 * codeword of our own, as on a used device that has lost its table. */
static int page_has_mark(const struct fmc *fmc, struct fmc_core *core, fmc_address page)
{
    const uint8_t *found = fmc_port_page(core->port) + MARK_CODE_BLOCK * FMC_CODE_BLOCK_SIZE;
    uint8_t lasting[FMC_CODE_BLOCK_SIZE] = {0}, corrected[REED_SOLOMON_DATA];

    for (unsigned reads = 0; reads < MARK_READS; reads++) {
        const int result = fetch(core, page, MARK_CODE_BLOCK, MARK_CODE_BLOCK + 1);
        if (result < 0)
            return result;
        for (size_t i = 0; i < sizeof lasting; i++)
            lasting[i] |= found[i];
        if (bytes_are_blank(lasting, sizeof lasting) ||
            fmc_correct(fmc, core, MARK_CODE_BLOCK, corrected) == 0)
            return 0;
    }
    return 1;
}

static int fmc_has_factory_mark(struct raw_nand *nand, uint32_t block)
{
    struct fmc *fmc = (struct fmc *)nand;
    struct fmc_core *core = fmc_idle_core(fmc, block);
    int marked = 0;

    for (uint32_t page = 0; page < MARK_PAGES && marked == 0; page++)
        marked = page_has_mark(fmc, core, fmc_address_of(fmc, block, page));
    return marked;
}

static int fmc_read_raw(struct driver *driver, uint32_t block, uint32_t page, void *bytes)
{
    struct fmc *fmc = (struct fmc *)driver;

    if (block >= driver->flash.geometry.block_count || page >= FMC_PAGES_PER_BLOCK)
        return -EINVAL;
    struct fmc_core *core = fmc_idle_core(fmc, block);
    const int result = fetch(core, fmc_address_of(fmc, block, page), 0, FMC_CODE_BLOCKS);
    if (result == 0)
        memcpy(bytes, fmc_port_page(core->port), FMC_RAW_PAGE_SIZE);
    return result;
}

/* ---- The driver ---- */

static void fmc_close(struct driver *driver)
{
    struct fmc *fmc = (struct fmc *)driver;

    raw_nand_close(&fmc->nand);
    backlog_destroy(&fmc->backlog);
    reed_solomon_destroy(fmc->code);
    fmc_bridge_close(&fmc->bridge);
    free(fmc);
}

static const struct driver_ops fmc_driver_ops = {
    .close = fmc_close, .describe = fmc_describe, .selftest = fmc_selftest, .read_raw = fmc_read_raw};

static const struct raw_nand_ops fmc_nand_ops = {.has_factory_mark = fmc_has_factory_mark};

/* Writing needs every FMC within offset and size. Reading needs only the last, which holds the bad-block
 * table, so that what the others still have can be rescued. */
static int probe_cores(struct fmc *fmc, const struct tephra_geometry *geometry,
                       const struct driver_request *request, struct tephra_error *error)
{
    struct block_range window;

    int result = driver_window(geometry, request->offset, request->size, &window, error);
    if (result < 0)
        return result;
    const uint32_t last = (window.end - 1) / fmc_lane_blocks(fmc);
    for (uint32_t number = request->read_only ? last : window.first / fmc_lane_blocks(fmc);
         number <= last && result == 0; number++)
        result = fmc_core_probe(&fmc->lanes[number].core, error);
    return result;
}

static int start(struct fmc *fmc, const struct driver_request *request, struct tephra_error *error)
{
    struct tephra_flash properties = {
        .geometry = {.type = TEPHRA_NAND,
                     .page_size = FMC_PAGE_SIZE,
                     .block_size = FMC_PAGES_PER_BLOCK * FMC_PAGE_SIZE},
        .scrub_threshold = REED_SOLOMON_STRENGTH,
        .endurance = ENDURANCE,
        .read_only = request->read_only,
    };
    bool no_dma = false;

    int result = settings_flag(&request->settings, "verify", &properties.fails_silently, error);
    if (result == 0)
        result = settings_flag(&request->settings, "nodma", &no_dma, error);
    if (result == 0)
        result = fmc_bridge_open(&fmc->bridge, !no_dma, error);
    if (result < 0)
        return result;
    if (reed_solomon_create(ECC_FASTEST, &fmc->code) < 0 || fmc_lanes_init(fmc) < 0)
        return fail(error, -ENOMEM, "out of memory");
    /* With verify the caller reads back every byte, and a sample would add nothing. */
    fmc->backlog.queue.abilities = properties.fails_silently ? 0 : TEPHRA_QUEUE_CHECKS;
    fmc->nand.backlog = &fmc->backlog;
    properties.geometry.block_count = fmc->bridge.fmcs * fmc_lane_blocks(fmc);
    result = probe_cores(fmc, &properties.geometry, request, error);
    return result < 0 ? result : raw_nand_open(&fmc->nand, &fmc_nand_ops, &properties, request, error);
}

int fmc_open(struct mmio *bus, const struct driver_request *request, struct driver **driver,
             struct tephra_error *error)
{
    struct fmc *fmc = calloc(1, sizeof *fmc);
    if (!fmc) {
        bus->ops->close(bus);
        return fail(error, -ENOMEM, "out of memory");
    }
    fmc->bridge.bus = bus;
    fmc->nand.driver.ops = &fmc_driver_ops;
    fmc->nand.driver.spare_size = FMC_RAW_PAGE_SIZE - FMC_PAGE_SIZE;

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
    const int result = window_open_for_dma(request, &bus, error);
    return result < 0 ? result : fmc_open(bus, request, driver, error);
}

const struct driver_form fmc_form = {.prefix = "fmc:", .settings = FMC_SETTINGS, .open = open_window};
