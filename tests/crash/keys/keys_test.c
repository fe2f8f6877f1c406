/* A sample of the cuts and failures in changing and erasing a key, with the ring in each state. */
#include "tests/crash/keys/setting.h"
#include "tests/crash/scenarios.h"

#include <criterion/criterion.h>
#include <errno.h>

static void run_on_each_ring(const char *scenario, const char *chip, uint32_t odds)
{
    for (uint64_t seed = 0; seed < RING_STATES; seed++) {
        const struct trial trial = {scenario, chip, .encrypted = true, .seed = seed, .odds = odds};
        cr_assert_geq(scenario_find(scenario)->run(&trial), 10);
    }
}

Test(keys, a_change_that_is_cut_leaves_one_key_and_is_finished)
{
    run_on_each_ring("key-change", TINY_NOR, 50);
    run_on_each_ring("key-change", CRAMPED_NAND, 50);
    run_on_each_ring("key-change", CRAMPED_MLC, 100);
}

Test(keys, an_erase_that_is_cut_leaves_the_volume_or_is_finished)
{
    run_on_each_ring("key-erase", TINY_NOR, 50);
    run_on_each_ring("key-erase", CRAMPED_NAND, 50);
    run_on_each_ring("key-erase", CRAMPED_MLC, 100);
}

Test(keys, no_failure_of_the_flash_leaves_a_copy_in_silence)
{
    run_on_each_ring("key-change-calls", CRAMPED_NAND, 10);
    run_on_each_ring("key-erase-calls", TINY_NOR, 10);
}

Test(keys, a_bad_block_with_another_volumes_key_does_not_fail_a_change)
{
    const struct trial trial = {"key-erase-calls", CRAMPED_NAND, .past = PAST_FLASHED,
                                .encrypted = true, .seed = 19,   .odds = 10};
    cr_assert_geq(scenario_find(trial.scenario)->run(&trial), 10);
}

/* TINY_NOR's ring has two blocks of four units, and a format leaves its anchor in the first. */
enum { SECOND_BLOCK = 4, RING_UNITS = 8 };

static void start_with_failing_unit(struct fixture *fixture, uint32_t unit)
{
    fixture_init(fixture, &(struct trial){.chip = TINY_NOR, .encrypted = true}, NULL);
    fixture_format(fixture, NULL);
    fixture_fail_block(fixture, unit);
    fixture_mount(fixture);
}

static void erase_second_block(const struct fixture *fixture)
{
    for (uint32_t unit = SECOND_BLOCK; unit < RING_UNITS; unit++)
        cr_assert_eq(fixture->flash->ops->erase(fixture->flash, unit), 0);
}

Test(keys, only_the_new_key_opens_a_ring_that_shows_only_a_dead_block_with_the_old)
{
    struct fixture fixture;
    start_with_failing_unit(&fixture, 0);
    cr_assert_eq(keyed_change(&fixture, ++fixture.keys.user, NULL), -ENOTEMPTY);
    fixture_cut_power(&fixture);
    erase_second_block(&fixture); /* As the next opening will. The stand-in has the newest anchor. */
    fixture.keys.user--;
    cr_assert_eq(fixture_try_mount(&fixture, NULL), -EKEYREJECTED);
    fixture.keys.user++;
    fixture_mount(&fixture);
    fixture_finish(&fixture);
}

static int stop_in_the_wipe(void *context, struct tephra_flash *below, const struct tap_call *call)
{
    bool *is_marked = context;
    *is_marked |= call->kind == TAP_PROGRAM && call->block == 0;
    return *is_marked && call->kind == TAP_ERASE ? -ENODEV : tap_forward(below, call);
}

static int note_first_erase(void *context, struct tephra_flash *below, const struct tap_call *call)
{
    uint32_t *first = context;
    if (call->kind == TAP_ERASE && call->block != SECOND_BLOCK && *first == UINT32_MAX)
        *first = call->block;
    return tap_forward(below, call);
}

Test(keys, a_resumed_erase_wipes_the_other_blocks_before_the_only_one_with_its_mark)
{
    struct fixture fixture;
    start_with_failing_unit(&fixture, SECOND_BLOCK);
    fixture_unmount(&fixture);
    fixture.tap.intercept = stop_in_the_wipe;
    fixture.tap.context = &(bool){false};
    cr_assert_eq(tephra_key_erase(fixture.flash, &fixture.host.calls, NULL), -ENODEV);

    uint32_t first = UINT32_MAX;
    fixture.tap.intercept = note_first_erase;
    fixture.tap.context = &first;
    cr_assert_eq(tephra_key_erase(fixture.flash, &fixture.host.calls, NULL), 0);
    cr_assert(first >= RING_UNITS && first != UINT32_MAX, "it began with unit %u", (unsigned)first);
    fixture_finish(&fixture);
}
