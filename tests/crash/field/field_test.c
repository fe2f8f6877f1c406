/* A sample of what `make torture` does to the tools that flash and dump. */
#include "tests/crash/scenarios.h"

#include <criterion/criterion.h>

#define ONE_SECTOR_NOR "nor:size=384K,block=16K"
#define ROOMY_NAND "nand:size=512K,block=16K,page=512"

static const char *const chips[] = {TINY_NOR, ONE_SECTOR_NOR, ROOMY_NAND, CRAMPED_MLC};

/* Each chip gets seeds of its own. */
static uint64_t run_on_each_chip(const char *scenario, uint64_t first, uint64_t seeds, uint32_t odds)
{
    uint64_t checked = 0;
    for (uint64_t seed = first; seed < first + seeds * COUNT_OF(chips); seed++)
        checked += scenario_find(scenario)->run(&(struct trial){
            .scenario = scenario, .chip = chips[seed % COUNT_OF(chips)], .seed = seed, .odds = odds});
    return checked;
}

Test(field, a_cut_flash_leaves_the_old_volume_the_new_one_or_none)
{
    cr_assert_geq(run_on_each_chip("flash", 0, 2, 6), 200);
}

Test(field, a_cut_flash_of_other_bytes_leaves_the_old_volume_or_none)
{
    cr_assert_geq(run_on_each_chip("flash-bytes", 0, 1, 4), 50);
}

Test(field, a_failed_flash_leaves_the_old_volume_the_new_one_or_none)
{
    cr_assert_geq(run_on_each_chip("flash-fails", 0, 1, 8), 100);
    /* The guard is in the ring's last good block when the plan is made again. */
    cr_assert_geq(scenario_run("flash-fails", TINY_NOR, 12, 1), 100);
}

Test(field, a_dump_is_restored_whatever_blocks_are_bad)
{
    cr_assert_geq(run_on_each_chip("restore", 0, 6, 0), 150);
}

Test(field, a_damaged_dump_is_restored_though_a_block_fails)
{
    cr_assert_geq(run_on_each_chip("restore-damaged", 0, 6, 0), 80);
}

Test(field, no_tool_harms_a_volume_in_another_form)
{
    cr_assert_geq(run_on_each_chip("wrong-files", 0, 1, 0), 100);
}
