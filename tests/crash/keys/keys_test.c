/* A sample of the cuts and failures in changing and erasing a key, with the ring in each state. */
#include "tests/crash/keys/setting.h"
#include "tests/crash/scenarios.h"

#include <criterion/criterion.h>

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
