/* The sizes that a volume is built from. */
#include "tests/store/rig.h"

#include <criterion/criterion.h>
#include <errno.h>

Test(layout, the_derived_sizes_are_those_that_the_format_gives)
{
    static const struct {
        uint32_t page, block, frame_max, extent_max, extent_span, fanout, anchor_size;
    } cases[] = {
        {1, 16384, 16384, 512, 4096, 64, 256},
        {4, 65536, 32768, 2048, 8192, 64, 256},
        {528, 16896, 16896, 528, 4224, 64, 528},
        {2048, 131072, 131072, 4096, 32768, 128, 2048},
        {16384, 8388608, 1048576, 16384, 32768, 128, 16384},
        {65536, 1048576, 1048576, 65536, 65536, 128, 65536},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct layout layout = {
            {TEPHRA_NAND, cases[i].page, cases[i].block, 100, 0}, cases[i].block, .ring_blocks = 2};
        cr_assert(layout_derive(&layout) && layout.frame_max == cases[i].frame_max &&
                      layout.extent_max == cases[i].extent_max &&
                      layout.extent_span == cases[i].extent_span && layout.fanout == cases[i].fanout &&
                      layout.anchor_size == cases[i].anchor_size,
                  "pages of %u", cases[i].page);
    }
}

Test(layout, small_sectors_are_grouped_and_the_ring_grows_with_the_chip)
{
    cr_assert_eq(layout_for("nor:size=256K,block=4K").block_size, 16 * KIB);
    cr_assert_eq(layout_for("nor:size=16M,block=4K").block_size, 64 * KIB);
    cr_assert_eq(layout_for("nor-4m").ring_blocks, 2);
    cr_assert_eq(layout_for("nand-128m").ring_blocks, 8);
    cr_assert_eq(layout_for("vvdn-512g").ring_blocks, RING_BLOCKS_MAX);
}

Test(layout, a_geometry_beyond_the_format_is_refused)
{
    static const struct tephra_geometry geometries[] = {
        {TEPHRA_NOR, 0, 65536, 100, 0},       {TEPHRA_NOR, 1, 0, 100, 0},
        {TEPHRA_NAND, 512, 8192, 100, 0},     {TEPHRA_NAND, 2048, 16384, 100, 0},
        {TEPHRA_NAND, 528, 65536, 100, 0},    {TEPHRA_NAND, 131072, 1 << 24, 100, 0},
        {TEPHRA_NAND, 2048, 1 << 29, 100, 0}, {TEPHRA_MLC, 2048, 65536, 100, 16},
        {TEPHRA_MLC, 2048, 1 << 24, 100, 64},
    };
    for (size_t i = 0; i < COUNT_OF(geometries); i++)
        cr_assert_eq(layout_choose(&(struct layout){0}, &geometries[i], NULL), -EINVAL, "case %zu", i);
}

static bool can_move(const char *from, const char *to)
{
    const struct layout volume = layout_for(from), device = layout_for(to);
    return layout_match(&volume, &device.geometry, NULL) == 0;
}

Test(layout, a_volume_moves_only_to_a_device_that_keeps_its_promises)
{
    cr_assert(can_move("nand-128m", "nand-256m"));
    cr_assert_not(can_move("nand-128m", "nand:size=8M,block=128K,page=4K"));
    cr_assert_not(can_move("nand-128m", "nand:size=8M,block=64K,page=2K"));
    cr_assert_not(can_move("nand-128m", "nor:size=8M,block=128K"));
    cr_assert(can_move("nor-4m", "nor:size=4M,block=64K"));
    cr_assert_not(can_move("nor:size=4M,block=64K", "nor-4m"));
    cr_assert(can_move(LARGE_PAGE_MLC, "mlc:size=8M,block=128K,page=2K,pair-distance=5"));
    cr_assert_not(can_move(LARGE_PAGE_MLC, "mlc:size=8M,block=128K,page=2K,pair-distance=7"));
}
