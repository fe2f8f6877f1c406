/* Tools that are cut, or whose flash fails. */
#include "tests/crash/scenarios.h"

#include <criterion/criterion.h>

Test(stopped, a_volume_that_grows_keeps_its_files_and_has_one_size_or_the_other, .disabled = true)
{
    cr_assert_geq(scenario_run("grow", TINY_NOR, 0, 2), 100);
    cr_assert_geq(scenario_run("grow-calls", CRAMPED_NAND, 0, 1), 100);
}

Test(stopped, a_repair_whose_flash_fails_leaves_no_less_than_it_found)
{
    cr_assert_geq(scenario_run("fsck-calls", TINY_NOR, 0, 4), 100);
    cr_assert_geq(scenario_run_after(PAST_IMAGE, "fsck-calls", CRAMPED_NAND, 4, 4), 50);
}

Test(stopped, a_format_whose_flash_fails_leaves_the_old_volume_the_new_or_none)
{
    cr_assert_geq(scenario_run_after(PAST_MANY_MOUNTS, "mkfs-calls", CRAMPED_NAND, 0, 2), 200);
}
