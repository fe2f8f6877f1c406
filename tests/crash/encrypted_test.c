/* Some of each kind of scenario, on encrypted volumes. In all of them, nothing may be called a forgery. */
#include "tests/crash/scenarios.h"

#include <criterion/criterion.h>
#include <criterion/redirect.h>
#include <signal.h>

static uint64_t run(const char *scenario, const char *chip, uint64_t seed)
{
    return scenario_run_encrypted(MIX_PLAIN, scenario, chip, seed, 1);
}

Test(encrypted, a_new_volume_survives_every_cut)
{
    cr_assert_geq(run("fresh", TINY_NOR, 0), 100);
    cr_assert_geq(run("fresh", CRAMPED_NAND, 1), 100);
    cr_assert_geq(run("fresh", CRAMPED_MLC, 2), 100);
}

Test(encrypted, a_full_volume_works_on_after_hundreds_of_cuts_in_a_row)
{
    cr_assert_geq(run("storm", TINY_NOR, 0), 300);
    cr_assert_geq(scenario_run_encrypted(MIX_FLAGS, "storm", CRAMPED_MLC, 1, 1), 300);
}

Test(encrypted, snapshots_survive_cuts_and_rebuilds)
{
    cr_assert_geq(scenario_run_encrypted(MIX_SNAPSHOTS, "first-snapshot", CRAMPED_NAND, 0, 1), 30);
}

Test(encrypted, an_orphan_that_waits_for_room_goes_with_the_last_snapshot)
{
    cr_assert_geq(scenario_run_encrypted(MIX_SNAPSHOTS, "accounts", CRAMPED_NAND, 37, 1), 1);
}

Test(encrypted, a_mount_that_cannot_count_its_try_does_not_stay_writable)
{
    const struct trial trial = {"flash-calls",     TINY_NOR,  .mix = MIX_SNAPSHOTS,
                                .encrypted = true, .seed = 3, .only = 516};
    cr_assert_eq(scenario_find(trial.scenario)->run(&trial), 1);
}

Test(encrypted, wide_writes_survive_cuts_and_rebuilds)
{
    cr_assert_geq(run("wide", WIDE_NAND, 0), 30);
}

Test(encrypted, a_repair_or_a_format_may_be_cut)
{
    cr_assert_geq(scenario_run_encrypted(MIX_PLAIN, "fsck", TINY_NOR, 0, 3), 40);
    cr_assert_geq(run("mkfs", CRAMPED_NAND, 0), 100);
    const struct trial same_uuid = {"mkfs", TINY_NOR, .past = PAST_MANY_MOUNTS, .encrypted = true};
    cr_assert_geq(scenario_find(same_uuid.scenario)->run(&same_uuid), 100);
}

Test(encrypted, any_allocation_or_call_of_the_cipher_may_fail)
{
    cr_assert_geq(run("allocations", TINY_NOR, 1), 200);
}

Test(encrypted, damage_is_not_taken_for_forgery)
{
    const struct trial trial = {"zeroed", CRAMPED_NAND, .encrypted = true, .seed = 1, .odds = 4};
    cr_assert_geq(scenario_find(trial.scenario)->run(&trial), 20);
}

Test(encrypted, a_dump_is_restored_to_chips_with_other_bad_blocks)
{
    cr_assert_geq(run("restore", CRAMPED_NAND, 0), 3);
    cr_assert_geq(run("restore", SINGLE_SECTOR_NOR, 318), 3);
}

Test(encrypted, a_format_of_a_used_chip_mounts_though_the_whole_ring_fails)
{
    const struct trial trial = {"worn", TINY_NOR, .past = PAST_MANY_MOUNTS, .encrypted = true, .seed = 15};
    cr_assert_geq(scenario_find(trial.scenario)->run(&trial), 7);
}

/* Each flash asks for the key once its block has failed, and with the key asks for a repair of the dump. */
Test(encrypted, a_dump_that_has_lost_its_index_is_not_restored_without_a_word)
{
    cr_assert_eq(run("restore-damaged", CRAMPED_NAND, 103), 0);
}

Test(encrypted, the_checker_stops_at_talk_of_a_forgery, .init = cr_redirect_stderr, .signal = SIGABRT)
{
    struct fixture fixture;
    fixture_init(&fixture, &(struct trial){.chip = TINY_NOR, .encrypted = true}, NULL);
    fixture.host.calls.log(&fixture.host, TEPHRA_ERROR, "a frame fails authentication");
    fixture_finish(&fixture);
}
