/* The wall clock here is a made-up one, so that nothing depends on how fast the tests run. */
#include "hal/sim/emulator/pace.h"
#include "tests/hal/sim/emulator/bench.h"

struct wall {
    uint64_t now, oversleep, sleeps;
};

static uint64_t wall_now(void *context)
{
    return ((const struct wall *)context)->now;
}

static void wall_sleep(void *context, uint64_t nanoseconds)
{
    struct wall *wall = context;
    wall->now += nanoseconds + wall->oversleep;
    wall->sleeps++;
}

static struct chip_bench open_paced(const char *chip, uint32_t slowdown, struct wall *wall)
{
    const struct chip_bench bench = chip_bench_open(chip);
    chip_follow_clock(bench.chip, slowdown, (struct clock){wall, wall_now, wall_sleep});
    return bench;
}

static void expect_about(uint64_t time, uint64_t expected, uint64_t margin)
{
    cr_assert(time + margin >= expected && time <= expected + margin, "%.6f s, not %.6f s",
              (double)time / 1e9, (double)expected / 1e9);
}

Test(realtime, a_call_takes_its_time_however_long_the_chip_was_idle)
{
    struct wall wall = {0};
    struct chip_bench bench = open_paced(BENCH_NOR, 3, &wall);
    wall.now += 10 * SECOND;
    cr_assert_eq(erase_block(&bench, 0), 0);
    expect_about(wall.now, 10 * SECOND + 3 * 150 * MILLISECOND, PACE_LEAD);
    cr_assert_eq(chip_bench_stats(&bench).nanoseconds, 150 * MILLISECOND);
    chip_bench_close(&bench);
}

Test(realtime, an_erase_goes_on_while_nobody_waits)
{
    struct wall wall = {0};
    struct chip_bench bench = open_paced(BENCH_NOR, 2, &wall);
    struct tephra_queue *queue = tephra_device_queue(bench.flash);
    struct tephra_operation erase = {sizeof erase, .type = TEPHRA_ERASE};
    wall.now += SECOND;
    queue->submit(queue, &erase);
    wall.now += 200 * MILLISECOND;
    cr_assert_null(queue->reap(queue, 0));
    cr_assert_eq(queue->reap(queue, TEPHRA_FOREVER), &erase);
    expect_about(wall.now, 1300 * MILLISECOND, PACE_LEAD);
    cr_assert_eq(chip_bench_stats(&bench).nanoseconds, 50 * MILLISECOND);

    queue->submit(queue, &erase);
    wall.now += SECOND;
    cr_assert_eq(queue->reap(queue, 0), &erase);
    chip_bench_close(&bench);
}

Test(realtime, small_steps_share_sleeps_and_neither_oversleeping_nor_the_host_adds_up)
{
    enum { STEPS = 1000000, STEP = 200, HOST_WORK = 80 };
    struct wall wall = {.oversleep = 2 * MILLISECOND};
    struct chip_bench bench = open_paced(BENCH_NOR, 1, &wall);
    for (int step = 0; step < STEPS; step++) {
        wall.now += HOST_WORK;
        chip_advance(bench.chip, STEP);
    }
    expect_about(wall.now, (uint64_t)STEPS * STEP, wall.oversleep);
    cr_assert_lt(wall.sleeps, 100);
    chip_bench_close(&bench);
}

Test(realtime, the_setting_takes_a_whole_number_or_none)
{
    struct chip_bench bench = chip_bench_open("nand-128m");
    struct tephra_flash *flash;
    struct tephra_error error;
    cr_assert_not(device_runs_in_real_time(bench.flash));
    static const char *const wrong[] = {",realtime=0", ",realtime=1001", "sim:,realtime=x", ",realtime=-1"};
    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++) {
        cr_assert_eq(device_attach(bench.chip, wrong[i], false, &flash, &error), -EINVAL);
        expect_words(error, "from 1 to 1000");
    }
    /* A busy machine can only make this take longer. */
    static const char *const right[] = {",realtime", "sim:,realtime=2"};
    const struct clock wall = clock_system();
    for (size_t i = 0; i < sizeof right / sizeof *right; i++) {
        cr_assert_eq(device_attach(bench.chip, right[i], false, &flash, &error), 0, "%s", error.text);
        cr_assert(device_runs_in_real_time(flash));
        const uint64_t started = clock_now(&wall);
        for (int erases = 0; erases < 10; erases++)
            cr_assert_eq(flash->ops->erase(flash, 1), 0);
        cr_assert_gt(clock_now(&wall) - started, (i + 1) * 10 * MILLISECOND);
        tephra_device_close(flash);
    }
    chip_bench_close(&bench);
}
