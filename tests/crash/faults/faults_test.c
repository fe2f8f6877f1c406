/* A sample of the cases that `make torture` checks in full. */
#include "tests/crash/faults/scenarios.h"
#include "tests/crash/scenarios.h"

#include <criterion/criterion.h>

/* Checks one case in `odds`, or all for 0. */
static uint64_t sample(const char *scenario, const char *chip, uint64_t seed, uint32_t odds)
{
    const struct trial trial = {.scenario = scenario, .chip = chip, .seed = seed, .odds = odds};
    return scenario_find(scenario)->run(&trial);
}

Test(damage, an_erased_page_is_reported_and_repaired)
{
    cr_assert_geq(sample("erased", TINY_NOR, 1, 2), 60);
    cr_assert_geq(sample("erased", CRAMPED_MLC, 3, 8), 40);
}

Test(damage, a_zeroed_page_is_reported_and_repaired)
{
    cr_assert_geq(sample("zeroed", TINY_NOR, 1, 5), 50);
    cr_assert_geq(sample("zeroed", CRAMPED_NAND, 1, 5), 20);
}

Test(damage, a_killed_page_is_reported_and_repaired)
{
    cr_assert_geq(sample("killed", TINY_NOR, 2, 16), 30);
    cr_assert_geq(sample("killed", CRAMPED_NAND, 1, 2), 60);
}

Test(damage, an_unsteady_page_is_reported_and_repaired)
{
    cr_assert_geq(sample("unsteady", TINY_NOR, 1, 6), 40);
    cr_assert_geq(sample("unsteady", CRAMPED_MLC, 3, 16), 30);
}

Test(damage, a_flipped_bit_is_reported_and_repaired)
{
    cr_assert_geq(sample("flipped", TINY_NOR, 2, 6), 80);
    cr_assert_geq(sample("flipped", CRAMPED_NAND, 1, 3), 40);
}

Test(passing_faults, a_mount_is_unharmed_once_time_outs_have_passed)
{
    cr_assert_geq(sample("timeouts", TINY_NOR, 1, 3), 50);
    cr_assert_geq(sample("timeouts", CRAMPED_NAND, 2, 2), 50);
}

Test(passing_faults, a_time_out_in_fsck_loses_nothing)
{
    cr_assert_geq(sample("fsck-timeouts", TINY_NOR, 1, 8), 20);
    cr_assert_geq(sample("fsck-timeouts", CRAMPED_NAND, 2, 16), 15);
}

Test(passing_faults, a_mount_is_unharmed_once_noise_has_passed)
{
    cr_assert_geq(sample("noise", TINY_NOR, 1, 0), 8);
    cr_assert_geq(sample("noise", CRAMPED_NAND, 2, 3), 1);
    cr_assert_geq(sample("noisy-start", FOUR_STEP_NAND, 0, 2), 3);
    cr_assert_geq(sample("noisy-mount", TINY_NOR, 1, 2), 16);
    cr_assert_geq(sample("noisy-mount", CRAMPED_NAND, 1, 4), 8);
}

Test(passing_faults, fsck_in_noise_destroys_nothing)
{
    cr_assert_geq(sample("noisy-fsck", TINY_NOR, 2, 3), 4);
    cr_assert_geq(sample("noisy-fsck", CRAMPED_NAND, 1, 6), 2);
}

Test(passing_faults, a_volume_that_cannot_be_read_is_not_written_to)
{
    cr_assert_geq(sample("unreadable", CRAMPED_NAND, 1, 0), 100);
}

Test(worn_chips, a_program_or_erase_that_only_claims_success_is_noticed)
{
    cr_assert_geq(sample("false-success", TINY_NOR, 1, 2), 10);
    cr_assert_geq(sample("false-success", CRAMPED_NAND, 1, 0), 15);
}

Test(worn_chips, steps_move_whatever_reads_at_the_limit_of_the_ecc)
{
    cr_assert_geq(sample("fading", CRAMPED_NAND, 2, 0), 48);
}

Test(worn_chips, any_unit_may_be_bad_from_the_factory)
{
    cr_assert_geq(sample("factory-bad", TINY_NOR, 1, 4), 8);
    cr_assert_geq(sample("factory-bad", CRAMPED_NAND, 0, 4), 3);
}

Test(worn_chips, writes_go_on_after_any_unit_fails)
{
    cr_assert_geq(sample("worn", TINY_NOR, 1, 4), 8);
    cr_assert_geq(sample("worn", CRAMPED_NAND, 1, 4), 3);
}

Test(worn_chips, a_cut_after_a_block_of_the_ring_fails_loses_nothing)
{
    cr_assert_geq(sample("worn-ring", TINY_NOR, 3, 4), 20);
    cr_assert_geq(sample("worn-ring", CRAMPED_NAND, 2, 8), 15);
}

Test(worn_chips, a_full_nand_that_loses_its_spare_blocks_can_be_emptied_and_refilled)
{
    cr_assert_geq(sample("spares", ROOMY_NAND, 0, 0), 3);
}

Test(worn_chips, fsck_with_nowhere_to_write_leaves_the_volume_mountable)
{
    cr_assert_geq(sample("cornered", TINY_NOR, 1, 0), 8);
    cr_assert_geq(sample("cornered", CRAMPED_NAND, 2, 0), 8);
}

Test(sectors, nor_mounts_whatever_the_size_of_its_erase_unit)
{
    cr_assert_geq(sample("sectors", SECTORED_NOR, 0, 0), 6);
}

Test(bounds, statfs_writes_nothing_and_reads_a_bounded_amount)
{
    cr_assert_geq(sample("statfs", LARGE_INDEX_NAND, 0, 0), 4);
}

Test(bounds, the_cache_size_bounds_a_mount_after_a_cut)
{
    cr_assert_geq(sample("heap", LONG_REPLAY_NAND, 1, 0), 32);
}
