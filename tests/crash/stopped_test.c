/* Tools that are cut, or whose flash fails. */
#include "tests/crash/scenarios.h"

#include <criterion/criterion.h>

Test(stopped, a_volume_that_grows_keeps_its_files_and_has_one_size_or_the_other)
{
    cr_assert_geq(scenario_run("grow", TINY_NOR, 0, 2), 100);
    cr_assert_geq(scenario_run("grow-calls", CRAMPED_NAND, 0, 1), 100);
}
