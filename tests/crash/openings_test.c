/* Runs of cuts in consecutive openings, on volumes with each past. */
#include "tests/crash/scenarios.h"

#include <criterion/criterion.h>

Test(openings, three_cuts_in_a_row_lose_nothing_where_a_block_is_several_sectors)
{
    cr_assert_geq(scenario_run_after(PAST_ONE_MOUNT, "openings", TINY_NOR, 0, 1), 1000);
}

Test(openings, three_cuts_in_a_row_lose_nothing_in_an_image)
{
    cr_assert_geq(scenario_run_after(PAST_IMAGE, "openings", SINGLE_SECTOR_NOR, 0, 1), 1000);
}

Test(openings, three_cuts_in_a_row_lose_nothing_while_a_chip_adopts_an_image)
{
    cr_assert_geq(scenario_run_after(PAST_FLASHED, "openings", CRAMPED_NAND, 2, 1), 1000);
}

Test(openings, three_cuts_in_a_row_lose_nothing_after_many_mounts)
{
    cr_assert_geq(scenario_run_after(PAST_MANY_MOUNTS, "openings", CRAMPED_NAND, 4, 1), 1000);
}

/* Every free block holds the log of an older volume with the same uuid, and one of them must be a stand-in.
 */
Test(openings, an_adoption_that_is_cut_thrice_finds_stand_ins_among_an_older_volumes_blocks)
{
    cr_assert_geq(scenario_run_after(PAST_FLASHED, "openings", TINY_NOR, 7000000, 1), 1000);
}
