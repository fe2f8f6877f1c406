#include "hal/sim/models/vvdn/model.h"
#include "tests/hal/drivers/raw_nand_rig.h"
#include "tests/support/queue_conformance.h"

#include <criterion/criterion.h>
#include <errno.h>

#define CARD "vvdn-512g:blocks=192"

enum { PAGE = 16384, MOST_PAGES = 32, LANES = 64 };
enum { FIRST = 64, TWIN = FIRST + 32, FAR_TWIN = TWIN + LANES }; /* Blocks in the two planes of one LUN. */

static uint8_t data[MOST_PAGES * PAGE];

static struct tephra_queue *queue_of(const struct nand_rig *rig)
{
    return ((struct driver *)rig->flash)->queue;
}

static void submit(const struct nand_rig *rig, struct tephra_operation *operation,
                   enum tephra_operation_type type, uint32_t block, uint32_t page, uint32_t pages)
{
    *operation =
        (struct tephra_operation){sizeof *operation, type, block, page * PAGE, pages * PAGE, .data = data};
    queue_of(rig)->submit(queue_of(rig), operation);
}

/* Returns the modelled time that it takes. */
static uint64_t drain(const struct nand_rig *rig)
{
    const uint64_t started = chip_now(rig->chip);
    while (queue_of(rig)->reap(queue_of(rig), TEPHRA_FOREVER))
        continue;
    return chip_now(rig->chip) - started;
}

/* The time for `count` blocks, `step` apart, to take the same pages. */
static uint64_t time_alike(enum tephra_operation_type type, uint32_t count, uint32_t step)
{
    struct nand_rig rig = nand_rig_in_use(CARD, "");
    struct tephra_operation operations[LANES];

    for (uint32_t i = 0; i < count; i++)
        submit(&rig, &operations[i], type, FIRST + i * step, 0, MOST_PAGES);
    const uint64_t time = drain(&rig);
    for (uint32_t i = 0; i < count; i++)
        cr_assert_eq(operations[i].result, 0);
    nand_rig_free(&rig, 0);
    return time;
}

Test(vvdn_queue, conforms)
{
    queue_conformance_check_chip(CARD, "sim:");
}

Test(vvdn_queue, channels_luns_and_planes_work_at_once)
{
    const uint64_t one = time_alike(TEPHRA_PROGRAM, 1, 1);

    cr_assert_lt(time_alike(TEPHRA_PROGRAM, 8, 1), one * 102 / 100);
    cr_assert_lt(time_alike(TEPHRA_PROGRAM, 2, 32), one * 12 / 10);
    cr_assert_lt(time_alike(TEPHRA_PROGRAM, LANES, 1), one * 21 / 10);
    cr_assert_lt(time_alike(TEPHRA_READ, 8, 1), time_alike(TEPHRA_READ, 1, 1) * 11 / 10);
}

Test(vvdn_queue, a_plane_that_is_behind_catches_up_with_its_twin)
{
    struct nand_rig rig = nand_rig_in_use(CARD, "");
    struct tephra_operation ahead, behind;

    for (uint32_t page = 0; page < 3; page++)
        cr_assert_eq(nand_rig_program(&rig, FIRST, page), 0);
    submit(&rig, &ahead, TEPHRA_PROGRAM, FIRST, 3, MOST_PAGES - 3);
    submit(&rig, &behind, TEPHRA_PROGRAM, FAR_TWIN, 0, MOST_PAGES);
    cr_assert_leq(drain(&rig), time_alike(TEPHRA_PROGRAM, 2, 32));
    cr_assert_eq(ahead.result | behind.result, 0);
    nand_rig_free(&rig, 0);
}

Test(vvdn_queue, planes_pair_only_as_the_parameter_page_allows)
{
    struct nand_rig rig = nand_rig_new(CARD);
    struct tephra_operation one, other;

    vvdn_model_faults(rig.card)->pairs_only_neighbours = true;
    cr_assert_eq(nand_rig_open_driver(&rig, ""), 0);
    cr_assert_eq(nand_rig_erase(&rig, 0), 0);
    submit(&rig, &one, TEPHRA_PROGRAM, FIRST, 0, 4);
    submit(&rig, &other, TEPHRA_PROGRAM, FAR_TWIN, 0, 4);
    const uint64_t apart = drain(&rig);
    cr_assert_eq(one.result | other.result, 0);
    submit(&rig, &one, TEPHRA_PROGRAM, FIRST + 1, 0, 4);
    submit(&rig, &other, TEPHRA_PROGRAM, TWIN + 1, 0, 4);
    cr_assert_lt(drain(&rig), apart * 2 / 3);
    nand_rig_free(&rig, 0);
}

Test(vvdn_queue, a_failed_plane_stops_and_its_twin_goes_on)
{
    struct nand_rig rig = nand_rig_in_use(CARD, "");
    struct tephra_operation failing, sound;

    nand_rig_inject(&rig, "fail-block=64");
    submit(&rig, &failing, TEPHRA_PROGRAM, FIRST, 0, 4);
    submit(&rig, &sound, TEPHRA_PROGRAM, TWIN, 0, 4);
    drain(&rig);
    cr_assert_eq(failing.result, -EIO);
    cr_assert_eq(sound.result, 0);
    nand_rig_free(&rig, 0);
}

Test(vvdn_queue, a_checked_program_reads_each_page_once_unless_the_status_is_trusted)
{
    for (unsigned trusts = 0; trusts < 2; trusts++) {
        struct nand_rig rig = nand_rig_in_use(CARD, trusts ? "trust-status" : "");
        const uint64_t before = nand_rig_stats(&rig).page_reads;
        struct tephra_operation program;

        submit(&rig, &program, TEPHRA_PROGRAM_CHECKED, FIRST, 0, 5);
        drain(&rig);
        cr_assert_eq(program.result, 0);
        cr_assert_eq(nand_rig_stats(&rig).page_reads - before, trusts ? 0 : 5);
        nand_rig_free(&rig, 0);
    }
}

Test(vvdn_queue, a_checked_program_finds_a_page_that_the_chip_missed)
{
    struct nand_rig rig = nand_rig_in_use(CARD, "");
    struct tephra_operation program;

    nand_rig_inject(&rig, "false-success=1");
    submit(&rig, &program, TEPHRA_PROGRAM, FIRST, 0, 1);
    drain(&rig);
    cr_assert_eq(program.result, 0, "the status shows nothing");
    submit(&rig, &program, TEPHRA_PROGRAM_CHECKED, TWIN, 0, 1);
    drain(&rig);
    cr_assert_eq(program.result, -EIO);
    nand_rig_free(&rig, 0);
}

Test(vvdn_queue, a_call_passes_the_programs_on_its_channel)
{
    struct nand_rig rig = nand_rig_in_use(CARD, "");
    struct tephra_operation program;
    const uint64_t before = nand_rig_stats(&rig).page_programs;

    submit(&rig, &program, TEPHRA_PROGRAM, FIRST, 0, MOST_PAGES);
    cr_assert_null(queue_of(&rig)->reap(queue_of(&rig), 0));
    cr_assert_eq(nand_rig_read(&rig, 0, 0), 0);
    cr_assert_eq(nand_rig_stats(&rig).page_programs - before, 1);
    drain(&rig);
    cr_assert_eq(program.result, 0);
    nand_rig_free(&rig, 0);
}

Test(vvdn_queue, a_lost_dma_fails_its_round_and_nothing_of_that_runs_later)
{
    struct nand_rig rig = nand_rig_in_use(CARD, "");
    struct tephra_operation programs[4];
    const uint64_t before = nand_rig_stats(&rig).page_programs;

    vvdn_model_faults(rig.card)->lost_buffers = 1 << 4;
    for (uint32_t i = 0; i < 4; i++)
        submit(&rig, &programs[i], TEPHRA_PROGRAM, FIRST + 16 * i, 0, 2);
    drain(&rig);
    for (uint32_t i = 0; i < 4; i++)
        cr_assert_eq(programs[i].result, -ECOMM);
    vvdn_model_faults(rig.card)->lost_buffers = 0;
    cr_assert_eq(nand_rig_read(&rig, 0, 0), 0);
    cr_assert_eq(nand_rig_stats(&rig).page_programs, before, "the first had only loaded its plane");
    nand_rig_free(&rig, 0);
}
