/* Space accounting. */
#include "fs/store/space.h"
#include "tests/store/rig.h"

#include <criterion/criterion.h>

Test(space, charges_are_those_that_the_format_gives)
{
    static const uint32_t charges[][2] = {{0, 64},      {1023, 1087}, {1024, 1056},
                                          {1025, 1089}, {2048, 2112}, {2049, 4162}};
    const struct layout layout = layout_for("nor-4m");
    for (size_t i = 0; i < COUNT_OF(charges); i++)
        cr_assert_eq(space_charge(&layout, &(struct pointer){.length = charges[i][0]}), charges[i][1]);
    cr_assert_eq(space_charge(&layout, &(struct pointer){.block = BLOCK_LOST}), 64);
    cr_assert_eq(space_charge(&layout, &(struct pointer){.block = BLOCK_NONE}), 0);
}

Test(space, the_accounts_follow_a_key_from_put_to_delete)
{
    const struct layout layout = layout_for("nor-4m");
    const struct pointer none = {.block = BLOCK_NONE}, large = {.length = 100}, small = {.length = 10};
    const struct key key = {.kind = 3};
    struct space space = {0};
    space_replace(&space, &layout, &none, &(struct entry){key, large});
    space_replace(&space, &layout, &large, &(struct entry){key, small});
    cr_assert(space.used == 74 && space.records == 1 && space.records_of_kind[3] == 1);
    space_replace(&space, &layout, &none, &(struct entry){{.kind = KINDS_COUNTED}, large});
    space_replace(&space, &layout, &small, &(struct entry){key, none});
    space_replace(&space, &layout, &none, &(struct entry){key, none});
    cr_assert(space.used == 164 && space.records == 1 && space.records_of_kind[3] == 0);
}

Test(space, a_full_volume_leaves_the_reserve_and_two_heads_whatever_goes_bad)
{
    static const char *const chips[] = {TINY_NOR, TINY_MLC, "nor-4m", "nand-128m", "vvdn-512g"};
    for (size_t i = 0; i < COUNT_OF(chips); i++) {
        const struct layout layout = layout_for(chips[i]);
        const uint32_t blocks = layout_blocks_on(&layout, &layout.geometry);
        cr_assert_gt(space_capacity(&layout, blocks, 0), 0, "%s", chips[i]);
        cr_assert_eq(space_capacity(&layout, blocks, blocks), 0, "%s", chips[i]);
        for (uint32_t bad = 0; space_capacity(&layout, blocks, bad) > 0; bad += 1 + bad / 8) {
            const uint64_t filled = space_capacity(&layout, blocks, bad) / space_per_block(&layout);
            const uint64_t reserve = space_reserve(&layout, 0) / layout.block_size;
            cr_assert_lt(layout.ring_blocks + bad + filled + reserve + 2, blocks, "%s with %u bad", chips[i],
                         bad);
        }
    }
}
