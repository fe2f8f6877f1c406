/* Tools that are cut, or whose flash fails. */
#include "tests/crash/scenarios.h"

#include <criterion/criterion.h>

Test(stopped, a_volume_that_grows_keeps_its_files_and_has_one_size_or_the_other)
{
    cr_assert_geq(scenario_run("grow", TINY_NOR, 0, 2), 100);
    cr_assert_geq(scenario_run("grow-calls", CRAMPED_NAND, 0, 1), 100);
}

Test(stopped, a_repair_whose_flash_fails_leaves_no_less_than_it_found)
{
    cr_assert_geq(scenario_run("fsck-calls", TINY_NOR, 0, 2), 50);
    cr_assert_geq(scenario_run_after(PAST_IMAGE, "fsck-calls", CRAMPED_NAND, 4, 2), 20);
}

Test(stopped, a_format_whose_flash_fails_leaves_the_old_volume_the_new_or_none)
{
    cr_assert_geq(scenario_run_after(PAST_MANY_MOUNTS, "mkfs-calls", CRAMPED_NAND, 0, 2), 200);
}

Test(stopped, a_repair_that_is_cut_leaves_no_less_than_it_found)
{
    cr_assert_geq(scenario_run("fsck", TINY_NOR, 0, 4), 60);
    cr_assert_geq(scenario_run_after(PAST_FLASHED, "fsck", CRAMPED_MLC, 28, 3), 60);
    /* Its last block has lost its header. */
    cr_assert_geq(scenario_run_after(PAST_IMAGE, "fsck", CRAMPED_NAND, 6000124, 1), 40);
}

Test(stopped, a_format_that_is_cut_leaves_the_old_volume_the_new_or_none)
{
    cr_assert_geq(scenario_run_after(PAST_MANY_MOUNTS, "mkfs", TINY_NOR, 0, 1), 100);
    cr_assert_geq(scenario_run_after(PAST_IMAGE, "mkfs", CRAMPED_NAND, 3, 1), 100);
}
