/* Space accounting. */
#include "fs/store/index/accounts.h"
#include "tests/store/rig.h"

#include <criterion/criterion.h>

Test(accounts, charges_are_those_that_the_format_gives)
{
    static const uint32_t charges[][2] = {{0, 64},      {1023, 1087}, {1024, 1056},
                                          {1025, 1089}, {2048, 2112}, {2049, 4162}};
    const struct layout layout = layout_for("nor-4m");
    for (size_t i = 0; i < COUNT_OF(charges); i++)
        cr_assert_eq(record_charge(&layout, &(struct pointer){.length = charges[i][0]}), charges[i][1]);
    cr_assert_eq(record_charge(&layout, &(struct pointer){.block = BLOCK_LOST}), 64);
    cr_assert_eq(record_charge(&layout, &(struct pointer){.block = BLOCK_NONE}), 0);
}

Test(accounts, the_accounts_follow_a_key_from_put_to_delete)
{
    const struct layout layout = layout_for("nor-4m");
    const struct pointer none = {.block = BLOCK_NONE}, large = {.length = 100}, small = {.length = 10};
    const struct key key = {.kind = 3};
    struct blocks blocks = {0};
    struct accounts accounts = {.layout = &layout, .blocks = &blocks};
    const struct totals *totals = &accounts.totals;
    accounts_replace(&accounts, &none, &(struct entry){key, large});
    accounts_replace(&accounts, &large, &(struct entry){key, small});
    cr_assert(totals->used == 74 && totals->records == 1 && totals->records_of_kind[3] == 1);
    accounts_replace(&accounts, &none, &(struct entry){{.kind = KINDS_COUNTED}, large});
    accounts_replace(&accounts, &small, &(struct entry){key, none});
    accounts_replace(&accounts, &none, &(struct entry){key, none});
    cr_assert(totals->used == 164 && totals->records == 1 && totals->records_of_kind[3] == 0);
    cr_assert(!blocks.miscounted);
    accounts_replace(&accounts, &small, &(struct entry){key, none});
    cr_assert(blocks.miscounted);
}

Test(accounts, a_full_volume_leaves_the_reserve_and_two_heads_whatever_goes_bad)
{
    static const char *const chips[] = {TINY_NOR, TINY_MLC, "nor-4m", "nand-128m", "vvdn-512g"};
    for (size_t i = 0; i < COUNT_OF(chips); i++) {
        const struct layout layout = layout_for(chips[i]);
        const uint32_t blocks = layout_blocks_on(&layout, &layout.geometry);
        cr_assert_gt(capacity_of(&layout, blocks, 0), 0, "%s", chips[i]);
        cr_assert_eq(capacity_of(&layout, blocks, blocks), 0, "%s", chips[i]);
        for (uint32_t bad = 0; capacity_of(&layout, blocks, bad) > 0; bad += 1 + bad / 8) {
            const uint64_t filled = capacity_of(&layout, blocks, bad) / capacity_per_block(&layout);
            const uint64_t reserve = capacity_reserve(&layout, 0) / layout.block_size;
            cr_assert_lt(layout.ring_blocks + bad + filled + reserve + 2, blocks, "%s with %u bad", chips[i],
                         bad);
        }
    }
}
