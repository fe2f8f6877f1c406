#include "tools/common/flasher/stage.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "hal/drivers/stock.h"
#include "hal/host_file.h"
#include "tools/common/memory.h"

enum { FADING_CORRECTIONS = 1 };

static int read_planned(const struct stage *stage, physical_block block, uint32_t offset, void *data,
                        uint32_t length)
{
    const struct content *planned = &stage->blocks[block].planned;
    switch (planned->origin) {
    case FROM_DEVICE:
        return area_read(&stage->area, block, offset, data, length);
    case FROM_FILE:
        return raw_file_read(stage->file, planned->offset + offset, data, length);
    case FROM_SCRATCH:
        return host_file_read(fileno(stage->scratch), planned->offset + offset, data, length) == length
                   ? 0
                   : -ECOMM;
    default:
        memset(data, 0xFF, length);
        return 0;
    }
}

int stage_load(const struct stage *stage, physical_block block, uint8_t *data)
{
    return read_planned(stage, block, 0, data, stage->area.block_size);
}

static int write_scratch(const struct stage *stage, uint64_t offset, const void *data, uint32_t length)
{
    return host_file_write(fileno(stage->scratch), offset, data, length) < 0 ? -ECOMM : 0;
}

int stage_store(struct stage *stage, physical_block block, const uint8_t *data)
{
    if (!stage->scratch && !(stage->scratch = tmpfile()))
        return -ECOMM;
    struct content *planned = &stage->blocks[block].planned;
    if (planned->origin != FROM_SCRATCH) {
        *planned = (struct content){FROM_SCRATCH, stage->scratch_size};
        stage->scratch_size += stage->area.block_size;
    }
    return write_scratch(stage, planned->offset, data, stage->area.block_size);
}

static physical_block block_of(const struct stage *stage, uint32_t unit)
{
    return unit / area_units_per_block(&stage->area);
}

static uint32_t offset_of(const struct stage *stage, uint32_t unit)
{
    return unit % area_units_per_block(&stage->area) * stage->flash.geometry.block_size;
}

static int stage_read(struct tephra_flash *flash, uint32_t unit, uint32_t offset, void *data, uint32_t length)
{
    const struct stage *stage = (const struct stage *)flash;
    const physical_block block = block_of(stage, unit);
    offset += offset_of(stage, unit);
    if (stage->blocks[block].health == HEALTH_GOOD)
        return read_planned(stage, block, offset, data, length);
    if (stage->showing == SHOWING_DEVICE)
        return area_read(&stage->area, block, offset, data, length);
    if (stage->showing == SHOWING_BLANK) {
        memset(data, 0xFF, length);
        return 0;
    }
    const int result = read_planned(stage, block, offset, data, length);
    return result < 0 ? result : FADING_CORRECTIONS;
}

/* Returns once the block's bytes are in the scratch file. */
static int prepare_change(struct stage *stage, physical_block block)
{
    if (stage->showing != SHOWING_PLAN)
        return -EROFS;
    if (stage->blocks[block].health != HEALTH_GOOD)
        return -EIO;
    if (stage->blocks[block].planned.origin == FROM_SCRATCH)
        return 0;
    uint8_t *data = must_have(malloc(stage->area.block_size));
    int result = stage_load(stage, block, data);
    if (result == 0 || result == -EBADMSG)
        result = stage_store(stage, block, data);
    free(data);
    return result;
}

static int stage_program(struct tephra_flash *flash, uint32_t unit, uint32_t offset, const void *data,
                         uint32_t length)
{
    struct stage *stage = (struct stage *)flash;
    const physical_block block = block_of(stage, unit);
    const int result = prepare_change(stage, block);
    if (result < 0)
        return result;
    return write_scratch(stage, stage->blocks[block].planned.offset + offset_of(stage, unit) + offset, data,
                         length);
}

static int stage_erase(struct tephra_flash *flash, uint32_t unit)
{
    uint8_t *blank = must_have(malloc(flash->geometry.block_size));
    memset(blank, 0xFF, flash->geometry.block_size);
    const int result = stage_program(flash, unit, 0, blank, flash->geometry.block_size);
    free(blank);
    return result;
}

static int stage_is_bad(struct tephra_flash *flash, uint32_t unit)
{
    const struct stage *stage = (const struct stage *)flash;
    const struct staged_block *staged = &stage->blocks[block_of(stage, unit)];
    return staged->health == HEALTH_MARKED_BAD &&
           !(stage->showing == SHOWING_PLAN && content_has_bytes(staged->planned));
}

static const struct tephra_flash_ops stage_ops = {
    .read = stage_read,
    .program = stage_program,
    .erase = stage_erase,
    .is_bad = stage_is_bad,
    .mark_bad = stock_cannot_mark,
    .barrier = stock_already_durable,
};

bool status_is_a_mishap(int status)
{
    return status == -ECOMM || status == -ENODEV || status == -ETIMEDOUT || status == -ENOMEM;
}

int stage_init(struct stage *stage, const struct area *area, const struct raw_file *file)
{
    *stage = (struct stage){
        .flash = {.ops = &stage_ops,
                  .geometry = area->flash->geometry,
                  .scrub_threshold = FADING_CORRECTIONS,
                  .image = area->flash->image},
        .area = *area,
        .file = file,
        .blocks = must_have(calloc(area->block_count + 1, sizeof *stage->blocks)),
    };
    stage->flash.geometry.block_count = area->block_count * area_units_per_block(area);
    for (physical_block block = 0; block < area->block_count; block++) {
        const int bad = area_is_bad(area, block);
        if (bad < 0)
            return bad;
        stage->blocks[block].health = bad ? HEALTH_MARKED_BAD : HEALTH_GOOD;
    }
    return 0;
}

void stage_free(struct stage *stage)
{
    if (stage->scratch)
        (void)fclose(stage->scratch);
    free(stage->blocks);
}

/* Places in the scratch file are never used again, so none is mistaken for what has been written. */
void stage_clear(struct stage *stage)
{
    for (physical_block block = 0; block < stage->area.block_count; block++)
        stage->blocks[block].planned = (struct content){FROM_DEVICE, 0};
}

struct area stage_area(struct stage *stage)
{
    return area_of(&stage->flash, 0, stage->flash.geometry.block_count, stage->area.block_size);
}

bool stage_is_pending(const struct stage *stage, physical_block block)
{
    const struct staged_block *staged = &stage->blocks[block];
    return staged->health == HEALTH_GOOD && staged->planned.origin != FROM_DEVICE &&
           (staged->planned.origin != staged->written.origin ||
            staged->planned.offset != staged->written.offset);
}
