#include "fs/format/layout.h"

enum {
    BLOCK_SIZE_MAX = 256 * MIB,
    PAGES_MIN = 16,
    ANCHOR_SIZE_MIN = 256,
    GROUP_MAX = 64 * KIB,
    ENOUGH_BLOCKS = 64
};

static bool geometry_is_sane(const struct tephra_geometry *geometry)
{
    return geometry->type <= TEPHRA_MLC && geometry->page_size > 0 && geometry->page_size <= RECORD_MAX &&
           geometry->block_size > 0 && geometry->block_size <= BLOCK_SIZE_MAX &&
           geometry->block_size % geometry->page_size == 0 && geometry->pair_distance <= PAIR_DISTANCE_MAX;
}

bool layout_derive(struct layout *layout)
{
    const uint32_t page = layout->geometry.page_size, block = layout->block_size;
    if (!geometry_is_sane(&layout->geometry) || block < BLOCK_SIZE_MIN || block > BLOCK_SIZE_MAX ||
        block % layout->geometry.block_size != 0 || block / page < PAGES_MIN ||
        layout->geometry.pair_distance >= block / page / 2 || layout->ring_blocks < 2 ||
        layout->ring_blocks > RING_BLOCKS_MAX)
        return false;
    layout->page_size = page;
    layout->pair_bytes = layout->geometry.pair_distance * page;
    layout->frame_max = min32(block, round_up(max32(64 * page, 32 * KIB), page));
    layout->extent_max = round_up(min32(4 * KIB, block / 32), page);
    const uint32_t span = min32(min32(32 * KIB, 8 * layout->extent_max), layout->frame_max / 4);
    layout->extent_span = max32(1, span / layout->extent_max) * layout->extent_max;
    layout->fanout = page >= 2 * KIB ? 128 : 64;
    layout->anchor_size = round_up(ANCHOR_SIZE_MIN, page);
    return true;
}

/* Small sectors of NOR are grouped: large blocks waste less, as long as there are enough of them. */
static uint32_t choose_block_size(const struct tephra_geometry *geometry)
{
    const uint64_t device = (uint64_t)geometry->block_size * geometry->block_count;
    uint32_t block = geometry->block_size;
    while (geometry->type == TEPHRA_NOR &&
           (block < BLOCK_SIZE_MIN || (2 * block <= GROUP_MAX && device / (2 * block) >= ENOUGH_BLOCKS - 4)))
        block *= 2;
    return block;
}

/* The ring gets enough blocks to wear no faster than the rest. With fewer than two good ones each mount must
 * read every block's header, so NAND, whose blocks do go bad, gets as many spares as it can afford. */
static uint32_t choose_ring_blocks(enum tephra_flash_type type, uint32_t blocks)
{
    const uint64_t least = type == TEPHRA_NOR ? 2 : clamp64(blocks / 20, 4, 8);
    return (uint32_t)clamp64(blocks / 256, least, RING_BLOCKS_MAX);
}

int layout_choose(struct layout *layout, const struct tephra_geometry *geometry, struct tephra_error *error)
{
    *layout = (struct layout){.geometry = *geometry};
    if (geometry_is_sane(geometry)) {
        layout->block_size = choose_block_size(geometry);
        layout->ring_blocks = choose_ring_blocks(geometry->type, layout_blocks_on(layout, geometry));
    }
    if (layout_derive(layout))
        return 0;
    return fail(error, -EINVAL,
                "cannot use pages of %u bytes in blocks of %u with pair distance %u: a block needs 16 KiB to "
                "256 MiB and %d pages or more, a page at most 64 KiB, and the distance must be under %d and "
                "under half a block",
                geometry->page_size, geometry->block_size, geometry->pair_distance, PAGES_MIN,
                PAIR_DISTANCE_MAX + 1);
}

uint32_t layout_blocks_on(const struct layout *layout, const struct tephra_geometry *device)
{
    return (uint32_t)((uint64_t)device->block_count * device->block_size / layout->block_size);
}

static const char *describe(const struct tephra_geometry *geometry, char *text, size_t size)
{
    const char *type = geometry->type == TEPHRA_NOR    ? "NOR"
                       : geometry->type == TEPHRA_NAND ? "NAND"
                                                       : "MLC NAND";
    (void)snprintf(text, size, "%s, %u blocks of %u bytes, pages of %u, pair distance %u", type,
                   geometry->block_count, geometry->block_size, geometry->page_size, geometry->pair_distance);
    return text;
}

bool layout_is_readable_on(const struct layout *layout, const struct tephra_geometry *device)
{
    return (layout->geometry.type == TEPHRA_NOR && device->type == TEPHRA_NOR) ||
           layout_match(layout, device, NULL) == 0;
}

int layout_match(const struct layout *layout, const struct tephra_geometry *device,
                 struct tephra_error *error)
{
    const struct tephra_geometry *volume = &layout->geometry;
    /* The same NOR chip takes single bytes from one controller and whole words from another, and one driver
     * erases it in small sectors and another in large ones. */
    const bool units_fit =
        device->type == TEPHRA_NOR
            ? volume->page_size % device->page_size == 0 && layout->block_size % device->block_size == 0
            : volume->page_size == device->page_size && volume->block_size == device->block_size;
    if (volume->type == device->type && units_fit && volume->pair_distance >= device->pair_distance)
        return 0;
    char ours[96], theirs[96];
    const bool readable = volume->type == TEPHRA_NOR && device->type == TEPHRA_NOR;
    return fail(error, -EMEDIUMTYPE, "the volume is for another geometry (%s) than this device's (%s)%s",
                describe(volume, ours, sizeof ours), describe(device, theirs, sizeof theirs),
                readable ? "; it can be mounted read-only" : "");
}
