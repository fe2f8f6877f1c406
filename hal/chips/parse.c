#include "hal/chips/parse.h"

#include "ecc/bch.h"
#include "hal/error.h"
#include "hal/settings.h"
#include "hal/size.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#define SPARE_ALIGNMENT 16

/* Reads a size of at most `most`. Without a default in *value, it must be given. */
static int parse_dimension(const struct settings *settings, const char *name, uint64_t most, uint64_t *value,
                           struct tephra_error *error)
{
    int result = settings_size(settings, name, value, error);
    if (result < 0)
        return result;
    if (*value == 0)
        return fail(error, -EINVAL, "it needs %s=SIZE, above 0", name);
    if (*value > most)
        return fail(error, -EINVAL, "%s can be at most %s", name, size_format(most).text);
    return 0;
}

static int parse_geometry(const struct settings *settings, struct tephra_geometry *geometry,
                          struct tephra_error *error)
{
    uint64_t size = 0, block = 0, page = geometry->page_size;
    int result = parse_dimension(settings, "block", CHIP_BLOCK_SIZE_MAX, &block, error);
    if (result == 0)
        result = parse_dimension(settings, "size", block * CHIP_BLOCKS_MAX, &size, error);
    if (result == 0)
        result = parse_dimension(settings, "page", CHIP_PAGE_SIZE_MAX, &page, error);
    if (result < 0)
        return result;
    if (size % block)
        return fail(error, -EINVAL, "size must be a multiple of the block, %s", size_format(block).text);
    geometry->page_size = (uint32_t)page;
    geometry->block_size = (uint32_t)block;
    geometry->block_count = (uint32_t)(size / block);
    return settings_number(settings, "pair-distance", 1, UINT16_MAX, &geometry->pair_distance, error);
}

static int parse_spare(const struct settings *settings, struct chip_spec *spec, struct tephra_error *error)
{
    struct chip_layout *layout = &spec->layout;
    uint32_t page = spec->geometry.page_size;
    if (page % layout->step_size)
        return fail(error, -EINVAL, "page must be a multiple of %" PRIu32 " bytes", layout->step_size);
    int result = settings_number(settings, "ecc", 1, BCH_MAX_STRENGTH, &layout->strength, error);
    if (result < 0)
        return result;
    spec->program_size = page;
    layout->mark_offset = page;
    layout->extra_offset = page + layout->mark_size;
    layout->extra_stride = bch_parity_size(layout->step_size, layout->strength);

    uint32_t needed = layout->mark_size + page / layout->step_size * layout->extra_stride;
    uint64_t spare = (needed + SPARE_ALIGNMENT - 1) / SPARE_ALIGNMENT * SPARE_ALIGNMENT;
    result = parse_dimension(settings, "spare", page, &spare, error);
    if (result < 0)
        return result;
    if (spare < needed)
        return fail(error, -EINVAL, "ecc=%" PRIu32 " needs spare=%" PRIu32 " or more", layout->strength,
                    needed);
    spec->spare_size = (uint32_t)spare;
    return 0;
}

static int parse_custom(const struct settings *settings, struct chip_spec *spec, struct tephra_error *error)
{
    static const char *const known[] = {[TEPHRA_NOR] = "size,block,page,lanes,suspend",
                                        [TEPHRA_NAND] = "size,block,page,spare,ecc,lanes",
                                        [TEPHRA_MLC] = "size,block,page,spare,ecc,pair-distance,lanes"};
    int result = settings_check(settings, known[spec->geometry.type], error);
    if (result == 0)
        result = parse_geometry(settings, &spec->geometry, error);
    if (result == 0)
        result = settings_number(settings, "lanes", 1, MIN(CHIP_LANES_MAX, spec->geometry.block_count),
                                 &spec->lanes.count, error);
    if (result < 0)
        return result;
    if (spec->geometry.type != TEPHRA_NOR)
        return parse_spare(settings, spec, error);
    if (spec->program_size % spec->geometry.page_size)
        spec->program_size = spec->geometry.page_size;
    return settings_flag(settings, "suspend", &spec->lanes.suspends, error);
}

static int parse_preset(const struct settings *settings, struct chip_spec *spec, struct tephra_error *error)
{
    int result = settings_check(settings, "blocks", error);
    if (result == 0)
        result = settings_number(settings, "blocks", 1, spec->geometry.block_count,
                                 &spec->geometry.block_count, error);
    spec->lanes.count = MIN(spec->lanes.count, howmany(spec->geometry.block_count, spec->lanes.run));
    return result;
}

static int refuse_unknown(struct tephra_error *error)
{
    char names[160] = "";
    size_t used = 0;
    for (size_t i = 0; chip_preset_name(i) && used < sizeof names; i++)
        used += (size_t)snprintf(names + used, sizeof names - used, "%s, ", chip_preset_name(i));
    return fail(
        error, -EINVAL,
        "unknown; choose %snor:size=S,block=B, nand:size=S,block=B,page=P or mlc:size=S,block=B,page=P",
        names);
}

static int parse(const char *text, struct chip_spec *spec, struct tephra_error *error)
{
    size_t name_length = strcspn(text, ":");
    const struct chip_spec *preset = preset_find(text, name_length);
    if (!preset)
        return refuse_unknown(error);
    if (strlen(text) > CHIP_NAME_MAX)
        return fail(error, -EINVAL, "longer than %d characters", CHIP_NAME_MAX);
    *spec = *preset;
    memcpy(spec->name, text, strlen(text) + 1);
    if (spec->lanes.count == 0)
        spec->lanes = CHIP_ONE_LANE;

    struct settings settings;
    int result = settings_parse(text + name_length + (text[name_length] == ':'), &settings, error);
    if (result == 0)
        result = (preset->geometry.block_count ? parse_preset : parse_custom)(&settings, spec, error);
    return result < 0 ? result : chip_spec_check(spec, error);
}

int chip_spec_parse(const char *text, struct chip_spec *spec, struct tephra_error *error)
{
    struct tephra_error cause;
    int result = parse(text, spec, &cause);
    return result < 0 ? fail(error, result, "chip '%.60s': %s", text, cause.text) : 0;
}

bool chip_spec_matches_name(const struct chip_spec *spec)
{
    struct chip_spec named = {0};
    return chip_spec_parse(spec->name, &named, NULL) == 0 &&
           memcmp(&named.geometry, &spec->geometry, sizeof named.geometry) == 0 &&
           memcmp(&named.layout, &spec->layout, sizeof named.layout) == 0 &&
           named.spare_size == spec->spare_size && named.program_size == spec->program_size &&
           named.hidden_first == spec->hidden_first && named.hidden_last == spec->hidden_last &&
           named.needs_table == spec->needs_table;
}
