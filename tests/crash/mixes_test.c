/* Some of the cuts and failures among remounts, whiteouts, fallocate and file flags. */
#include "tests/crash/scenarios.h"

#include <criterion/criterion.h>

static void run_on_each_kind(enum mix mix, const char *scenario, uint64_t seed, uint64_t least)
{
    cr_assert_geq(scenario_run_mixed(mix, scenario, TINY_NOR, seed, 1), least);
    cr_assert_geq(scenario_run_mixed(mix, scenario, CRAMPED_NAND, seed + 1, 1), least);
    cr_assert_geq(scenario_run_mixed(mix, scenario, CRAMPED_MLC, seed + 2, 1), least);
}

Test(mixes, each_of_their_calls_is_atomic)
{
    cr_assert_geq(scenario_run("system", TINY_NOR, 0, system_sequence_count(1)), 100);
    cr_assert_geq(scenario_run("system", CRAMPED_NAND, 0, system_sequence_count(1)), 100);
    cr_assert_geq(scenario_run("system", CRAMPED_MLC, 0, system_sequence_count(1)), 100);
}

Test(mixes, a_remount_survives_every_cut_while_the_cleaner_is_at_work)
{
    run_on_each_kind(MIX_SYSTEM, "remount", 0, 100);
}

Test(mixes, no_cut_leaves_a_flag_without_the_feature)
{
    run_on_each_kind(MIX_FLAGS, "first-flag", 0, 30);
}

Test(mixes, a_full_volume_works_on_after_hundreds_of_cuts_in_a_row)
{
    run_on_each_kind(MIX_FLAGS, "storm", 0, 300);
}

Test(mixes, any_allocation_or_flash_call_may_fail)
{
    cr_assert_geq(scenario_run_mixed(MIX_FLAGS, "allocations", TINY_NOR, 0, 2), 40);
    cr_assert_geq(scenario_run_mixed(MIX_FLAGS, "flash-calls", CRAMPED_NAND, 1, 1), 40);
}

Test(mixes, agree_with_the_model_through_full_and_back_to_empty)
{
    run_on_each_kind(MIX_SYSTEM, "soak", 0, 1000);
    run_on_each_kind(MIX_FLAGS, "soak", 3, 1000);
}
