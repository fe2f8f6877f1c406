/* A few thousand of the cuts that `make torture` makes a million of. */
#include "tests/crash/scenarios.h"

#include <criterion/criterion.h>

static void run_on_each_kind(const char *scenario, uint64_t seed, uint64_t least)
{
    cr_assert_geq(scenario_run(scenario, TINY_NOR, seed, 1), least);
    cr_assert_geq(scenario_run(scenario, CRAMPED_NAND, seed + 1, 1), least);
    cr_assert_geq(scenario_run(scenario, CRAMPED_MLC, seed + 2, 1), least);
}

Test(cuts, every_call_is_atomic_on_nor)
{
    cr_assert_geq(scenario_run("sequence", TINY_NOR, 0, sequence_count(1)), 100);
}

Test(cuts, every_call_is_atomic_on_nand)
{
    cr_assert_geq(scenario_run("sequence", CRAMPED_NAND, 0, sequence_count(1)), 100);
}

Test(cuts, every_call_is_atomic_on_mlc)
{
    cr_assert_geq(scenario_run("sequence", CRAMPED_MLC, 0, sequence_count(1)), 100);
}

Test(cuts, every_pair_of_calls_leaves_a_prefix)
{
    uint64_t singles = sequence_count(1);
    cr_assert_geq(scenario_run("sequence", CRAMPED_NAND, singles, sequence_count(2) - singles), 2000);
}

Test(cuts, a_new_volume_survives_every_cut)
{
    run_on_each_kind("fresh", 0, 100);
}

Test(cuts, a_cut_at_each_step_of_cleaning_harms_no_file_and_revives_none)
{
    cr_assert_geq(scenario_run("cleaning", TINY_NOR, 0, 1), 100);
}

Test(cuts, recovery_survives_every_cut)
{
    cr_assert_geq(scenario_run("recovery", TINY_NOR, 0, 2), 100);
}

Test(cuts, an_aged_volume_keeps_a_prefix)
{
    run_on_each_kind("aged", 0, 10);
}

Test(cuts, a_full_volume_keeps_a_prefix)
{
    run_on_each_kind("full", 0, 10);
    cr_assert_geq(scenario_run("full", LONG_BLOCK_MLC, 0, 1), 10);
}

Test(cuts, a_volume_full_of_tiny_records_keeps_a_prefix)
{
    cr_assert_geq(scenario_run("crowded", TINY_NOR, 0, 1), 10);
}

Test(cuts, a_full_volume_works_on_after_hundreds_of_cuts_in_a_row)
{
    run_on_each_kind("storm", 0, 300);
}

Test(cuts, a_cut_while_a_block_is_retired_loses_nothing)
{
    run_on_each_kind("failing", 0, 10);
}

Test(cuts, a_rebuild_after_a_cut_keeps_all_that_was_synced)
{
    cr_assert_geq(scenario_run_after(PAST_IMAGE, "rebuild", TINY_NOR, 1, 1), 30);
    cr_assert_geq(scenario_run_after(PAST_FLASHED, "rebuild", CRAMPED_MLC, 2, 1), 30);
}

Test(cuts, no_inode_number_is_given_out_again_after_a_cut)
{
    run_on_each_kind("numbers", 0, 30);
}

Test(failures, any_allocation_may_fail)
{
    cr_assert_geq(scenario_run("allocations", TINY_NOR, 0, 2), 40);
}

Test(failures, any_flash_call_may_fail)
{
    cr_assert_geq(scenario_run("flash-calls", TINY_NOR, 0, 1), 40);
    cr_assert_geq(scenario_run("flash-calls", CRAMPED_NAND, 1, 1), 40);
}
