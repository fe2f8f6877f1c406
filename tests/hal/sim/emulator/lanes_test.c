#include "tests/hal/sim/emulator/bench.h"
#include "tests/support/heap.h"
#include "tests/support/queue_conformance.h"

#include <stdlib.h>

#define FOUR_DIES BENCH_NAND ",lanes=4"

enum { MOST_OPERATIONS = 16 };

struct queued {
    struct chip_bench bench;
    struct tephra_queue *queue;
    struct tephra_operation operations[MOST_OPERATIONS];
    size_t count;
};

static void queued_open(struct queued *queued, const char *chip)
{
    *queued = (struct queued){.bench = chip_bench_open(chip)};
    queued->queue = tephra_device_queue(queued->bench.flash);
}

static void queued_close(struct queued *queued)
{
    for (size_t i = 0; i < queued->count; i++)
        free(queued->operations[i].data);
    chip_bench_close(&queued->bench);
}

static const struct tephra_operation *submit(struct queued *queued, enum tephra_operation_type type,
                                             uint32_t block, uint32_t first, uint32_t pages)
{
    const uint32_t page = queued->bench.page;
    uint8_t *data = heap_zeroed(pages * page + 1);
    for (uint32_t i = 0; i < pages; i++)
        page_contents(block, first + i, data + i * page, page);
    cr_assert_lt(queued->count, MOST_OPERATIONS);
    struct tephra_operation *operation = &queued->operations[queued->count++];
    *operation =
        (struct tephra_operation){sizeof *operation, type, block, first * page, pages * page, .data = data};
    queued->queue->submit(queued->queue, operation);
    return operation;
}

static const struct tephra_operation *reap(const struct queued *queued)
{
    return queued->queue->reap(queued->queue, TEPHRA_FOREVER);
}

/* Gives the blocks in the order in which they finished, a hex digit each. */
static uint64_t reap_all(const struct queued *queued)
{
    uint64_t order = 0;
    for (const struct tephra_operation *operation; (operation = reap(queued));)
        order = order << 4 | operation->block;
    return order;
}

Test(lanes, the_queue_of_every_kind_of_chip_conforms)
{
    for (size_t i = 0; chip_preset_name(i); i++)
        queue_conformance_check_chip(chip_preset_name(i), "");
    queue_conformance_check_chip(BENCH_NOR ",lanes=3", "");
    queue_conformance_check_chip(FOUR_DIES, "");
    queue_conformance_check_chip(BENCH_MLC ",lanes=2", "");
}

Test(lanes, each_chip_has_the_lanes_of_its_hardware)
{
    static const struct {
        const char *chip;
        uint32_t lanes, abilities, block, lane;
    } cases[] = {
        {"nor-4m", 1, 0, 63, 0},
        {BENCH_NOR, 1, 0, 5, 0},
        {BENCH_NOR ",suspend", 1, TEPHRA_QUEUE_SUSPENDS, 5, 0},
        {"nor-64m", 8, TEPHRA_QUEUE_SUSPENDS, 29, 0},
        {"nor-64m", 8, TEPHRA_QUEUE_SUSPENDS, 30, 1},
        {"nor-64m:blocks=40", 2, TEPHRA_QUEUE_SUSPENDS, 37, 1},
        {"fmc-16g", 1, 0, 32000, 0},
        {"vvdn-512g", 64, 0, 64 + 35, 35},
        {FOUR_DIES, 4, 0, 7, 3},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct queued queued;
        queued_open(&queued, cases[i].chip);
        cr_assert_eq(queued.queue->lanes, cases[i].lanes, "%s", cases[i].chip);
        cr_assert_eq(queued.queue->abilities, cases[i].abilities, "%s", cases[i].chip);
        cr_assert_eq(queued.queue->lane_of(queued.queue, cases[i].block), cases[i].lane, "%s", cases[i].chip);
        queued_close(&queued);
    }
    struct chip_spec spec;
    struct tephra_error error;
    cr_assert_eq(chip_spec_parse(BENCH_NAND ",lanes=0", &spec, NULL), -EINVAL);
    cr_assert_eq(chip_spec_parse(BENCH_NAND ",lanes=17", &spec, &error), -EINVAL);
    expect_words(error, "from 1 to 16");
}

static uint64_t time_to_fill(const char *chip, uint32_t blocks)
{
    struct queued queued;
    queued_open(&queued, chip);
    for (uint32_t block = 0; block < blocks; block++) {
        submit(&queued, TEPHRA_ERASE, block, 0, 0);
        submit(&queued, TEPHRA_PROGRAM, block, 0, 16);
    }
    reap_all(&queued);
    const uint64_t time = chip_bench_stats(&queued.bench).nanoseconds;
    queued_close(&queued);
    return time;
}

Test(lanes, one_lane_takes_the_time_of_the_calls_and_four_a_quarter)
{
    const uint64_t block_time = 3500 * MICROSECOND + 16 * (300 * MICROSECOND + 51200);
    cr_assert_eq(time_to_fill(BENCH_NAND, 8), 8 * block_time);
    const uint64_t wide = time_to_fill(FOUR_DIES, 8);
    cr_assert(wide > 2 * block_time * 7 / 8 && wide < 2 * block_time * 9 / 8);
}

static uint64_t order_of_erases(uint64_t seed)
{
    struct queued queued;
    queued_open(&queued, BENCH_NAND ",lanes=8");
    chip_seed(queued.bench.chip, seed);
    for (uint32_t block = 0; block < 8; block++)
        submit(&queued, TEPHRA_ERASE, block, 0, 0);
    const uint64_t order = reap_all(&queued);
    queued_close(&queued);
    return order;
}

Test(lanes, the_seed_decides_the_order)
{
    cr_assert_eq(order_of_erases(1), order_of_erases(1));
    cr_assert_neq(order_of_erases(1), order_of_erases(2));
}

Test(lanes, a_cut_tears_all_that_have_begun_and_no_other)
{
    struct queued queued;
    queued_open(&queued, BENCH_MLC ",lanes=4");
    const struct chip_bench *bench = &queued.bench;
    for (uint32_t block = 0; block < 8; block++)
        cr_assert_eq(program_pages(bench, block, 0, 5), 0);
    chip_bench_inject(bench, "ruin=all");
    chip_arm_cut(bench->chip, 0, CHIP_TEAR_ECC_ERROR);
    for (uint32_t block = 0; block < 8; block++)
        submit(&queued, block % 4 == 3 ? TEPHRA_ERASE : TEPHRA_PROGRAM, block, 5, 2);
    cr_assert_not_null(reap(&queued));
    chip_power_up(bench->chip);
    reap_all(&queued);
    for (uint32_t block = 0; block < 8; block++) {
        cr_assert_eq(queued.operations[block].result, -ENODEV);
        expect_pages(bench, block, block < 3 ? "ccxxxxe" : block == 3 ? "xxxxxxx" : "cccccee");
    }
    cr_assert_eq(chip_bench_stats(bench).page_programs, 8 * 5 + 3);
    queued_close(&queued);
}

Test(lanes, each_operation_is_torn_in_a_way_of_its_own)
{
    struct queued queued;
    queued_open(&queued, BENCH_NAND ",lanes=16");
    for (uint32_t block = 0; block < 16; block++)
        submit(&queued, TEPHRA_PROGRAM, block, 0, 1);
    chip_cut_power(queued.bench.chip);
    reap_all(&queued);
    chip_power_up(queued.bench.chip);
    char looks[17] = "";
    for (uint32_t block = 0; block < 16; block++)
        looks[block] = look_at(&queued.bench, block, 0);
    cr_assert(strchr(looks, 'c') && strchr(looks, 'e') && strchr(looks, 'x'), "%s", looks);
    queued_close(&queued);
}

Test(lanes, a_call_passes_other_blocks_at_the_next_page)
{
    struct queued queued;
    queued_open(&queued, BENCH_NAND);
    submit(&queued, TEPHRA_PROGRAM, 0, 0, 16);
    submit(&queued, TEPHRA_ERASE, 1, 0, 0);
    cr_assert_eq(read_page(&queued.bench, 2, 0), 0);
    cr_assert_eq(chip_now(queued.bench.chip), 325 * MICROSECOND + 2 * 51200);
    cr_assert_eq(reap_all(&queued), 0x01);
    queued_close(&queued);
}

Test(lanes, a_suspended_erase_loses_no_time_and_is_torn_too)
{
    struct queued queued;
    queued_open(&queued, "nor-64m:blocks=8");
    const struct chip_bench *bench = &queued.bench;
    cr_assert_eq(program_pages(bench, 2, 0, 1), 0);
    const uint64_t started = chip_now(bench->chip);
    submit(&queued, TEPHRA_ERASE, 0, 0, 0);
    cr_assert_null(queued.queue->reap(queued.queue, SECOND));
    cr_assert_eq(program_pages(bench, 1, 0, 100), 0);
    cr_assert_lt(chip_now(bench->chip) - started, SECOND + MILLISECOND);
    reap_all(&queued);
    cr_assert_eq((chip_now(bench->chip) - started) / MICROSECOND, 1500000 + 20 + 914);

    submit(&queued, TEPHRA_ERASE, 2, 0, 0);
    chip_arm_cut(bench->chip, 10, CHIP_TEAR_NOISE);
    cr_assert_eq(program_pages(bench, 3, 0, 100), -ENODEV);
    reap_all(&queued);
    chip_power_up(bench->chip);
    expect_pages(bench, 2, "nn");
    expect_pages(bench, 3, "ccccccccccne");
    queued_close(&queued);
}

Test(lanes, a_barrier_covers_only_what_has_been_reaped)
{
    unsigned programs_lost = 0, erases_lost = 0;
    for (uint64_t seed = 0; seed < 16; seed++) {
        struct queued queued;
        queued_open(&queued, FOUR_DIES);
        const struct chip_bench *bench = &queued.bench;
        chip_seed(bench->chip, seed);
        chip_bench_inject(bench, "lose-unsynced=1");
        cr_assert_eq(program_pages(bench, 1, 0, 2), 0);
        submit(&queued, TEPHRA_PROGRAM, 0, 0, 2);
        reap_all(&queued);
        submit(&queued, TEPHRA_PROGRAM, 0, 2, 1);
        submit(&queued, TEPHRA_ERASE, 1, 0, 0);
        submit(&queued, TEPHRA_PROGRAM, 2, 0, 1);
        cr_assert_eq(program_pages(bench, 2, 1, 1), 0);
        chip_advance(bench->chip, SECOND);
        cr_assert_eq(bench->flash->ops->barrier(bench->flash), 0);
        chip_cut_power(bench->chip);
        reap_all(&queued);
        chip_power_up(bench->chip);
        expect_pages(bench, 0, "cc");
        expect_pages(bench, 2, "cc");
        programs_lost += look_at(bench, 0, 2) == 'e';
        erases_lost += look_at(bench, 1, 1) == 'c';
        queued_close(&queued);
    }
    cr_assert(programs_lost > 0 && programs_lost < 16 && erases_lost > 0 && erases_lost < 16);
}

Test(lanes, a_window_moves_and_bounds_the_queue)
{
    struct queued queued;
    queued_open(&queued, FOUR_DIES);
    struct tephra_flash *window;
    cr_assert_eq(device_attach(queued.bench.chip, ",offset=96K,size=64K", false, &window, NULL), 0);
    queued.queue = tephra_device_queue(window);
    cr_assert_eq(queued.queue->lane_of(queued.queue, 0), 3);
    cr_assert_eq(program_pages(&queued.bench, 4, 0, 1), 0);
    cr_assert_eq(program_pages(&queued.bench, 5, 0, 1), 0);
    const struct tephra_operation *inside = submit(&queued, TEPHRA_ERASE, 1, 0, 0);
    cr_assert_eq(inside->block, 1);
    submit(&queued, TEPHRA_ERASE, 2, 0, 0);
    submit(&queued, TEPHRA_READ, 0, 15, 2);
    submit(&queued, TEPHRA_READ, 0, 0, 0);
    submit(&queued, TEPHRA_PROGRAM_CHECKED, 0, 0, 1);
    submit(&queued, TEPHRA_PROGRAM, 0, 1, 1);
    reap_all(&queued);
    for (size_t i = 0; i < queued.count; i++)
        cr_assert_eq(queued.operations[i].result, i == 0 ? 0 : -EINVAL, "operation %zu", i);
    expect_pages(&queued.bench, 4, "e");
    expect_pages(&queued.bench, 5, "c");
    tephra_device_close(window);
    queued_close(&queued);
}

Test(lanes, time_outs_strike_queued_operations)
{
    for (int acts = 0; acts < 2; acts++) {
        struct queued queued;
        queued_open(&queued, FOUR_DIES);
        chip_bench_inject(&queued.bench, acts ? "timeout-acts=all" : "timeout-acts=none");
        chip_bench_inject(&queued.bench, "timeout-after=1");
        for (uint32_t block = 0; block < 3; block++)
            submit(&queued, TEPHRA_PROGRAM, block, 0, 1);
        reap_all(&queued);
        for (uint32_t block = 0; block < 3; block++) {
            cr_assert_eq(queued.operations[block].result, block == 1 ? -ETIMEDOUT : 0);
            expect_pages(&queued.bench, block, block == 1 && !acts ? "e" : "c");
        }
        queued_close(&queued);
    }
}
