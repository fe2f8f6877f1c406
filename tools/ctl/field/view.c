#include "tools/ctl/field/view.h"

#include <errno.h>
#include <string.h>
#include <sys/param.h>

#include "tools/common/program.h"

enum { MOST_MISSING_UNITS = 1 << 17 };

static uint32_t units_per_block(const struct survey *survey)
{
    return survey->identity.block_size / survey->identity.geometry.block_size;
}

static int view_read(struct tephra_flash *flash, uint32_t unit, uint32_t offset, void *data, uint32_t length)
{
    const struct view *view = (const struct view *)flash;
    const struct survey *survey = &view->survey;
    uint64_t block_start;
    if (!survey_locate(survey, &view->file, unit / units_per_block(survey), &block_start)) {
        memset(data, 0xFF, length);
        return 0;
    }

    offset += unit % units_per_block(survey) * flash->geometry.block_size;
    uint32_t unbroken = survey->spare_size ? flash->geometry.page_size : survey->identity.block_size;
    for (uint32_t done = 0, piece; done < length; done += piece) {
        uint32_t at = offset + done;
        piece = MIN(length - done, unbroken - at % unbroken);
        uint64_t position = block_start + at + (uint64_t)(at / unbroken) * survey->spare_size;
        int result = raw_file_read(&view->file, position, (uint8_t *)data + done, piece);
        if (result < 0)
            return result;
    }
    return 0;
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

static int never_bad(struct tephra_flash *flash, uint32_t unit)
{
    (void)flash, (void)unit;
    return 0;
}

static int nothing_to_wait_for(struct tephra_flash *flash)
{
    (void)flash;
    return 0;
}

static const struct tephra_flash_ops view_ops = {
    .read = view_read,
    .program = refuse_program,
    .erase = refuse_change,
    .is_bad = never_bad,
    .mark_bad = refuse_change,
    .barrier = nothing_to_wait_for,
};

/* The volume may have grown since it was formatted. Its headers may also lie, and a scan visits every block.
 */
static uint32_t count_units(const struct view *view)
{
    const struct survey *survey = &view->survey;
    const struct tephra_geometry *geometry = &survey->identity.geometry;
    uint64_t seen = ((uint64_t)survey->blocks[survey->block_count - 1].number + 1) * units_per_block(survey);
    uint64_t credible = (view->file.end - view->file.start) / geometry->block_size + MOST_MISSING_UNITS;
    return (uint32_t)MIN(MAX(seen, geometry->block_count), MIN(credible, UINT32_MAX));
}

int view_open(struct view *view, const char *name)
{
    int result = raw_file_open(&view->file, name);
    if (result < 0)
        return result;
    result = survey_make(&view->survey, &view->file);
    if (result < 0) {
        if (result == -EMEDIUMTYPE)
            complain("%s: there is no tephrafs volume anywhere in this file", name);
        raw_file_close(&view->file);
        return result;
    }

    struct tephra_geometry geometry = view->survey.identity.geometry;
    geometry.block_count = count_units(view);
    view->flash = (struct tephra_flash){.ops = &view_ops, .geometry = geometry, .read_only = true};
    return 0;
}

void view_close(struct view *view)
{
    survey_free(&view->survey);
    raw_file_close(&view->file);
}
