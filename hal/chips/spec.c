#include "hal/chips/spec.h"

#include "ecc/bch.h"
#include "ecc/reed_solomon.h"
#include "hal/drivers/bbt.h"
#include "hal/drivers/vvdn/seal.h"
#include "hal/error.h"
#include "hal/size.h"

#include <errno.h>
#include <inttypes.h>

static uint32_t table_blocks(const struct chip_spec *spec)
{
    return spec->needs_table ? BBT_BLOCKS : 0;
}

struct tephra_geometry chip_spec_geometry(const struct chip_spec *spec)
{
    struct tephra_geometry geometry = spec->geometry;
    geometry.block_count -= spec->hidden_first + spec->hidden_last + table_blocks(spec);
    return geometry;
}

uint32_t chip_spec_scrub_threshold(const struct chip_spec *spec)
{
    return (spec->layout.strength * 3 + 3) / 4;
}

static int check_sizes(const struct chip_spec *spec, struct tephra_error *error)
{
    const struct tephra_geometry *geometry = &spec->geometry;
    uint32_t page = spec->program_size;
    if (page == 0 || page > CHIP_PAGE_SIZE_MAX || geometry->page_size == 0 || page % geometry->page_size)
        return fail(error, -EINVAL, "a page of %s is not possible", size_format(geometry->page_size).text);
    if (geometry->block_size == 0 || geometry->block_size > CHIP_BLOCK_SIZE_MAX ||
        geometry->block_size % page)
        return fail(error, -EINVAL, "a block must be a multiple of %s, up to %s", size_format(page).text,
                    size_format(CHIP_BLOCK_SIZE_MAX).text);
    uint64_t hidden = (uint64_t)spec->hidden_first + spec->hidden_last + table_blocks(spec);
    if (geometry->block_count <= hidden || geometry->block_count > CHIP_BLOCKS_MAX)
        return fail(error, -EINVAL, "it must have from %" PRIu64 " to %u blocks", hidden + 1,
                    CHIP_BLOCKS_MAX);
    if (geometry->pair_distance >= geometry->block_size / page)
        return fail(error, -EINVAL, "pair-distance must be less than the %" PRIu32 " pages of a block",
                    geometry->block_size / page);
    if (spec->spare_size > geometry->page_size)
        return fail(error, -EINVAL, "the spare bytes cannot outnumber those of the page");
    return 0;
}

uint32_t chip_layout_parity_size(const struct chip_layout *layout)
{
    if (layout->step_size == 0 || layout->step_size > BCH_MAX_STEP || layout->protected_size > BCH_MAX_STEP)
        return 0;
    uint32_t message = layout->step_size + layout->protected_size;
    if (layout->code == CHIP_CODE_BCH)
        return bch_parity_size(message, layout->strength);
    bool is_ours = layout->code == CHIP_CODE_REED_SOLOMON && message == REED_SOLOMON_DATA &&
                   layout->strength == REED_SOLOMON_STRENGTH;
    return is_ours ? REED_SOLOMON_PARITY : 0;
}

static bool seal_fits(const struct chip_spec *spec)
{
    const struct chip_layout *layout = &spec->layout;
    return layout->code == CHIP_CODE_BCH && layout->step_size == VVDN_STEP_SIZE &&
           layout->protected_size == 0 && spec->geometry.page_size == VVDN_PAGE_SIZE &&
           (uint64_t)layout->seal_offset + layout->step_size + chip_layout_parity_size(layout) <=
               VVDN_PAGE_SIZE + spec->spare_size;
}

/* Whether the code exists and every step and mark lies within a page. The spec's sizes are already checked.
 */
static bool layout_fits(const struct chip_spec *spec)
{
    const struct chip_layout *layout = &spec->layout;
    uint32_t page = spec->geometry.page_size;
    uint32_t parity = chip_layout_parity_size(layout);
    if (parity == 0 || page % layout->step_size || layout->data_stride < layout->step_size)
        return false;
    if (layout->seal_offset && !seal_fits(spec))
        return false;
    uint64_t raw_size = page + spec->spare_size;
    uint64_t steps = page / layout->step_size;
    return steps * layout->data_stride <= raw_size &&
           layout->extra_offset + (steps - 1) * layout->extra_stride + layout->protected_size + parity <=
               raw_size &&
           layout->mark_size > 0 && (uint64_t)layout->mark_offset + layout->mark_size <= raw_size &&
           layout->other_mark_page < spec->geometry.block_size / page;
}

static bool suits_its_type(const struct chip_spec *spec)
{
    if (spec->geometry.type != TEPHRA_MLC && spec->geometry.pair_distance)
        return false;
    if (spec->geometry.type == TEPHRA_NOR)
        return spec->layout.code == CHIP_CODE_NONE && !spec->layout.strength && !spec->spare_size &&
               !spec->needs_table;
    return spec->program_size == spec->geometry.page_size && layout_fits(spec);
}

int chip_spec_check(const struct chip_spec *spec, struct tephra_error *error)
{
    int result = check_sizes(spec, error);
    if (result < 0)
        return result;
    return suits_its_type(spec) ? 0 : fail(error, -EINVAL, "the layout of its pages is not possible");
}
