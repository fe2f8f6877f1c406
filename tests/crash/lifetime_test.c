#include "tests/crash/scenarios.h"

#include <criterion/criterion.h>

Test(lifetime, a_half_full_volume_works_on_while_5_percent_of_its_blocks_go_bad)
{
    cr_assert_eq(scenario_run("bad-blocks", MANY_BLOCKS_NAND, 0, 3), 3 * 8);
}

Test(lifetime, the_most_worn_block_is_within_a_quarter_of_the_mean)
{
    cr_assert_leq(scenario_run("wear", WEARING_NOR, 0, 1), 750);
}
