/* Some of the cuts and failures among snapshots and updates. */
#include "tests/crash/scenarios.h"

#include <criterion/criterion.h>

static uint64_t run(const char *scenario, const char *chip, uint64_t first, uint64_t count)
{
    return scenario_run_mixed(MIX_SNAPSHOTS, scenario, chip, first, count);
}

Test(snapshots, each_step_of_a_rollback_or_an_update_is_atomic)
{
    cr_assert_geq(run("timeline", TINY_NOR, 1, 1), 100);
    cr_assert_geq(run("timeline", CRAMPED_NAND, 2, 1), 100);
    cr_assert_geq(run("timeline", CRAMPED_MLC, 3, 1), 100);
}

Test(snapshots, no_cut_leaves_one_without_the_feature)
{
    cr_assert_geq(run("first-snapshot", CRAMPED_NAND, 1, 2), 50);
}

Test(snapshots, no_cut_in_pruning_changes_a_tree)
{
    cr_assert_geq(run("pruning", TINY_NOR, 0, 3), 50);
    cr_assert_geq(run("pruning", CRAMPED_MLC, 3, 3), 50);
}

Test(snapshots, a_full_volume_works_on_after_hundreds_of_cuts_in_a_row)
{
    cr_assert_geq(run("storm", CRAMPED_NAND, 0, 1), 200);
}

Test(snapshots, space_is_as_promised_and_all_comes_back)
{
    cr_assert_geq(run("accounts", TINY_NOR, 0, 3), 90);
}

Test(snapshots, they_can_be_read_while_a_call_waits)
{
    cr_assert_geq(run("accounts", WIDE_NAND, 0, 1), 30);
}

Test(snapshots, any_allocation_may_fail)
{
    cr_assert_geq(run("allocations", TINY_NOR, 0, 1), 40);
}

Test(snapshots, whiteouts_may_count_on_space_that_is_coming_back)
{
    cr_assert_geq(run("brink", TINY_NAND, 0, 2), 5);
}

Test(snapshots, whiteouts_that_nothing_pays_for_are_refused)
{
    cr_assert_geq(run("brink", TINY_NOR, 2, 1), 1);
    cr_assert_geq(run("brink", TINY_NAND, 3, 1), 1);
    cr_assert_geq(run("brink", TINY_NAND, 7, 1), 1);
}

Test(snapshots, work_that_is_half_done_changes_no_tree)
{
    cr_assert_geq(run("tangle", TINY_NAND, 0, 8), 1000);
}
