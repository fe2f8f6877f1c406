/* A sample of the cases that `make torture` checks in full. */
#include "tests/crash/faults/scenarios.h"
#include "tests/crash/scenarios.h"

#include <criterion/criterion.h>

/* Checks one case in `odds`. */
static uint64_t sample(const char *scenario, const char *chip, uint64_t seed, uint32_t odds)
{
    const struct trial trial = {.scenario = scenario, .chip = chip, .seed = seed, .odds = odds};
    return scenario_find(scenario)->run(&trial);
}

Test(passing_faults, a_time_out_in_fsck_loses_nothing)
{
    cr_assert_geq(sample("fsck-timeouts", TINY_NOR, 1, 4), 20);
    cr_assert_geq(sample("fsck-timeouts", CRAMPED_NAND, 14, 20), 20);
}

Test(worn_chips, nand_works_with_any_block_bad_from_the_factory)
{
    cr_assert_geq(sample("factory-bad", CRAMPED_NAND, 0, 1), 24);
}

Test(worn_chips, nand_works_on_after_any_block_fails)
{
    cr_assert_geq(sample("worn", CRAMPED_NAND, 1, 1), 24);
}

Test(worn_chips, a_cut_after_a_block_of_a_nand_ring_fails_loses_nothing)
{
    cr_assert_geq(sample("worn-ring", CRAMPED_NAND, 2, 4), 30);
}
