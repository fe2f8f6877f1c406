/* A sample of what `make torture LANES=1` checks. */
#include "tests/crash/scenarios.h"

#include <criterion/criterion.h>

Test(wide, a_cut_of_several_programs_leaves_a_prefix_even_after_a_rebuild)
{
    cr_assert_geq(scenario_run("wide", WIDE_NAND, 0, 2), 40);
    cr_assert_geq(scenario_run("wide", WIDE_MLC, 0, 2), 40);
    cr_assert_geq(scenario_run("wide", WIDE_SECTORED_NOR, 0, 1), 20);
    cr_assert_geq(scenario_run_mixed(MIX_SYSTEM, "wide", WIDE_NOR, 2, 1), 20);
}

Test(wide, a_cut_while_several_blocks_are_cleaned_harms_no_file)
{
    cr_assert_geq(scenario_run("wide-cleaning", ROOMY_WIDE_NAND, 0, 2), 40);
}

Test(wide, a_cut_after_a_wide_head_has_failed_loses_nothing)
{
    cr_assert_geq(scenario_run("wide-failing", WIDE_NAND, 0, 1), 10);
    cr_assert_geq(scenario_run("wide-failing", WIDE_MLC, 0, 1), 10);
}

Test(wide, a_cut_after_all_heads_have_failed_at_once_loses_nothing)
{
    cr_assert_geq(scenario_run("wide-failing", WIDE_NAND, 1, 4), 40);
}

Test(wide, a_file_that_goes_wide_can_fill_the_volume_and_be_deleted)
{
    cr_assert_geq(scenario_run("wide-full", WIDE_NAND, 0, 1), 10);
}

Test(wide, no_call_fails_for_a_block_that_fails_or_only_claims_success)
{
    cr_assert_geq(scenario_run("wide-faults", WIDE_NAND, 0, 1), 30);
    cr_assert_geq(scenario_run("wide-faults", WIDE_SECTORED_NOR, 1, 1), 30);
    cr_assert_geq(scenario_run("wide-faults", WIDE_MLC, 2, 1), 30);
}

Test(wide, a_full_volume_works_on_after_hundreds_of_cuts_in_a_row)
{
    cr_assert_geq(scenario_run("storm", WIDE_NAND, 0, 1), 300);
    cr_assert_geq(scenario_run("storm", TINY_NOR ",lanes=1,suspend", 0, 1), 300);
}

Test(wide, any_allocation_or_flash_call_may_fail)
{
    cr_assert_geq(scenario_run("allocations", WIDE_NAND, 0, 1), 40);
    cr_assert_geq(scenario_run("flash-calls", WIDE_NAND, 0, 1), 40);
}

Test(wide, a_mount_is_unharmed_once_time_outs_have_passed)
{
    cr_assert_geq(scenario_run("timeouts", WIDE_NAND, 0, 1), 40);
}

Test(wide, random_calls_agree_with_the_model)
{
    cr_assert_geq(scenario_run("soak", WIDE_NOR, 0, 1), 1000);
    cr_assert_geq(scenario_run_mixed(MIX_FLAGS, "soak", WIDE_MLC, 1, 1), 1000);
}
