#include "tools/common/contents/view.h"

#include <errno.h>
#include <string.h>
#include <sys/param.h>

#include "hal/drivers/stock.h"
#include "tools/common/keys/locked.h"

/* Headers may lie about the device's size, and a scan visits every block. */
enum { MOST_MISSING_BLOCKS = 1 << 17 };

static uint32_t units_per_block(const struct survey *survey)
{
    return survey->header.layout.block_size / survey->header.layout.geometry.block_size;
}

static int view_read(struct tephra_flash *flash, uint32_t unit, uint32_t offset, void *data, uint32_t length)
{
    const struct survey *survey = &((const struct dump_view *)flash)->survey;
    const block_number number = survey_number(survey, unit / units_per_block(survey));
    uint64_t block_start;
    if (number == BLOCK_NONE || !survey_locate(survey, number, &block_start)) {
        memset(data, 0xFF, length);
        return 0;
    }
    offset += unit % units_per_block(survey) * flash->geometry.block_size;
    return survey_read(survey, block_start, offset, data, length);
}

static int refuse_program(struct tephra_flash *flash, uint32_t unit, uint32_t offset, const void *data,
                          uint32_t length)
{
    (void)flash, (void)unit, (void)offset, (void)data, (void)length;
    return -EROFS;
}

static int refuse_change(struct tephra_flash *flash, uint32_t unit)
{
    (void)flash, (void)unit;
    return -EROFS;
}

static const struct tephra_flash_ops view_ops = {
    .read = view_read,
    .program = refuse_program,
    .erase = refuse_change,
    .is_bad = stock_never_bad,
    .mark_bad = refuse_change,
    .barrier = stock_already_durable,
};

static uint32_t credible(const struct survey *survey, uint64_t blocks)
{
    uint64_t most = (survey->file.end - survey->file.start) / survey->stride + MOST_MISSING_BLOCKS;
    return (uint32_t)MIN(blocks, MIN(most, UINT32_MAX / units_per_block(survey)));
}

static uint32_t count_stored(const struct survey *survey)
{
    const struct found_block *last = &survey->blocks[survey->block_count - 1];
    uint64_t end = survey->next_volume ? survey->next_volume : survey->file.end;
    return credible(survey, skips_physical(&survey->newest.skips, last->number) +
                                howmany(end - last->offset, survey->stride));
}

/* Sectors at the end that make no whole block still count. */
static void set_size(struct dump_view *view, uint32_t blocks)
{
    const struct layout *layout = &view->survey.header.layout;
    bool is_as_formatted = blocks == layout_blocks_on(layout, &layout->geometry);
    view->driver.flash.geometry.block_count =
        is_as_formatted ? layout->geometry.block_count : blocks * units_per_block(&view->survey);
}

/* Headers keep the size that was formatted. A used volume has since taken that of its chip, or has grown. */
static void measure(struct dump_view *view)
{
    const struct layout *layout = &view->survey.header.layout;
    const uint32_t formatted = MAX(1, credible(&view->survey, layout_blocks_on(layout, &layout->geometry)));
    view->volume_blocks = formatted;
    if (!survey_is_unopened(&view->survey) && view->stored_blocks != formatted) {
        view->volume_blocks = MAX(formatted, view->stored_blocks);
        set_size(view, view->volume_blocks);
        struct tephra_info info;
        if (locked_info(&view->driver.flash, false, &info) == 0)
            view->volume_blocks = info.block_count;
    }
    set_size(view, view->volume_blocks);
}

int view_make(struct dump_view *view, const struct raw_file *file)
{
    *view = (struct dump_view){0};
    int result = survey_make(&view->survey, file);
    if (result < 0)
        return result;
    view->driver.flash = (struct tephra_flash){
        .ops = &view_ops, .geometry = view->survey.header.layout.geometry, .read_only = true, .image = true};
    view->stored_blocks = count_stored(&view->survey);
    measure(view);
    return 0;
}

void view_free(struct dump_view *view)
{
    survey_free(&view->survey);
}

void view_include_all(struct dump_view *view)
{
    view->survey.next_volume = 0;
    view->stored_blocks = count_stored(&view->survey);
}
