#include "hal/drivers/vvdn/vvdn.h"

#include "hal/drivers/vvdn/internal.h"
#include "hal/error.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum {
    PAIR_DISTANCE = 18, /* A lower page is at most 16 before its partner, and 2 more share their word line. */
    SCRUB_THRESHOLD = VVDN_STRENGTH * 3 / 4,
    COUNT_EVERY = 31, /* Prime, so that a regular pattern of reads does not hide from the sample. */
};

static int vvdn_has_factory_mark(struct raw_nand *nand, uint32_t block)
{
    struct vvdn_lanes *lanes = &((struct vvdn *)nand)->lanes;

    vvdn_lanes_finish_round(lanes, block);
    return vvdn_pages_has_factory_mark(&lanes->pages, block);
}

static int vvdn_read_raw(struct driver *driver, uint32_t block, uint32_t page, void *bytes)
{
    struct vvdn_lanes *lanes = &((struct vvdn *)driver)->lanes;
    struct vvdn_chips *chips = &lanes->pages.chips;
    const uint32_t size = VVDN_PAGE_SIZE + driver->spare_size;

    if (block >= driver->flash.geometry.block_count || page >= VVDN_PAGES_PER_BLOCK)
        return -EINVAL;
    vvdn_lanes_finish_round(lanes, block);
    for (uint32_t column = 0; column < size; column += VVDN_PAGE_SIZE) {
        const uint32_t length = column == 0 ? VVDN_PAGE_SIZE : driver->spare_size;
        const int result = vvdn_chips_run(
            chips, &(struct vvdn_order){VVDN_READ_RAW, block, page, .column = column, .length = length});
        if (result < 0)
            return result;
        memcpy((uint8_t *)bytes + column, chips->engine.memory->direct.raw, length);
    }
    return 0;
}

static int vvdn_describe(struct driver *driver, const struct describer *describer)
{
    const struct vvdn *vvdn = (struct vvdn *)driver;
    const struct vvdn_chips *chips = &vvdn->lanes.pages.chips;
    const struct onfi_parameters *parameters = &chips->parameters;
    const uint32_t version = chips->engine.version;

    describe_text(describer, "controller", "VVDN NAND controller");
    describe_text(describer, "fpga_image", "%02x.%02x.%02x", version >> 16, version >> 8 & 0xFF,
                  version & 0xFF);
    describe_text(describer, "part", "%s %s", parameters->manufacturer, parameters->model);
    describe_text(describer, "timing_mode", "0x%02x", chips->timing_mode);
    describe_number(describer, "channels", VVDN_CHANNELS);
    describe_number(describer, "luns", vvdn_chips_lun_count(chips));
    describe_number(describer, "blocks_per_lun", parameters->blocks_per_lun);
    describe_number(describer, "max_bad_blocks_per_lun", parameters->bad_blocks_per_lun);
    describe_number(describer, "max_read_us", parameters->read_us);
    describe_number(describer, "max_program_us", parameters->program_us);
    describe_number(describer, "max_erase_us", parameters->erase_us);
    describe_number(describer, "lost_descriptors", chips->lost_descriptors);
    raw_nand_describe(&vvdn->nand, describer);
    return 0;
}

static void vvdn_close(struct driver *driver)
{
    struct vvdn *vvdn = (struct vvdn *)driver;
    struct vvdn_engine *engine = &vvdn->lanes.pages.chips.engine;

    raw_nand_close(&vvdn->nand);
    vvdn_engine_close(engine);
    backlog_destroy(&vvdn->lanes.backlog);
    engine->bus->ops->close(engine->bus);
    free(vvdn);
}

static const struct driver_ops vvdn_driver_ops = {
    .close = vvdn_close, .describe = vvdn_describe, .selftest = vvdn_selftest, .read_raw = vvdn_read_raw};

static const struct raw_nand_ops vvdn_nand_ops = {.has_factory_mark = vvdn_has_factory_mark};

static int start(struct vvdn *vvdn, const struct driver_request *request, struct tephra_error *error)
{
    struct vvdn_chips *chips = &vvdn->lanes.pages.chips;

    int result = settings_number(&request->settings, "count-every", 1, UINT32_MAX,
                                 &vvdn->lanes.pages.count_every, error);
    if (result == 0)
        result = settings_flag(&request->settings, "trust-status", &vvdn->lanes.pages.trusts_status, error);
    if (result == 0)
        result = vvdn_chips_open(chips, error);
    if (result < 0)
        return result;
    if (vvdn_lanes_init(&vvdn->lanes) < 0)
        return fail(error, -ENOMEM, "out of memory");
    vvdn->nand.backlog = &vvdn->lanes.backlog;

    const struct tephra_flash properties = {
        .geometry = {.type = TEPHRA_MLC,
                     .page_size = chips->parameters.page_size,
                     .block_size = chips->parameters.page_size * chips->parameters.pages_per_block,
                     .block_count = chips->parameters.blocks_per_lun * vvdn_chips_lun_count(chips),
                     .pair_distance = PAIR_DISTANCE},
        .scrub_threshold = SCRUB_THRESHOLD,
        .endurance = chips->parameters.endurance,
        .read_only = request->read_only,
    };
    vvdn->nand.driver.spare_size = chips->parameters.spare_size & ~1U; /* Raw reads are of even lengths. */
    return raw_nand_open(&vvdn->nand, &vvdn_nand_ops, &properties, request, error);
}

int vvdn_open(struct mmio *bus, const struct driver_request *request, struct driver **driver,
              struct tephra_error *error)
{
    struct vvdn *vvdn = calloc(1, sizeof *vvdn);
    if (!vvdn) {
        bus->ops->close(bus);
        return fail(error, -ENOMEM, "out of memory");
    }
    vvdn->nand.driver.ops = &vvdn_driver_ops;
    vvdn->lanes.pages.chips.engine.bus = bus;
    vvdn->lanes.pages.count_every = COUNT_EVERY;

    const int result = start(vvdn, request, error);
    if (result < 0) {
        vvdn_close(&vvdn->nand.driver);
        return result;
    }
    *driver = &vvdn->nand.driver;
    return 0;
}
