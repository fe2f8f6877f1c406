/* The queue of SPI NOR, and its erase suspend in the driver and in the model. */
#include "hal/size.h"
#include "tests/hal/drivers/findings.h"
#include "tests/hal/drivers/queued.h"
#include "tests/hal/drivers/spi_rig.h"
#include "tests/support/dice.h"
#include "tests/support/queue_conformance.h"

#define CHIP "nor:size=4M,block=64K"
#define ERASE_TIME (150 * MILLISECOND)
#define CHECK_TIME (11 * MILLISECOND) /* To read a block. */

#define BOTH .suspend = SPI_NOR_MODEL_READS_AND_PROGRAMS
static const struct spi_nor_model_options winbond = {.id = {0xEF, 0x40, 0x16}, BOTH};
static const struct spi_nor_model_options macronix = {.id = {0xC2, 0x20, 0x16},
                                                      .suspend = SPI_NOR_MODEL_READS};
static const struct spi_nor_model_options spansion = {
    .id = {0x01, 0x02, 0x15}, .family = SPI_NOR_MODEL_S25FL_S, BOTH};

/* Dword 12 with the rules that Micron declares, which leave reads to the datasheet. */
static const struct spi_nor_model_options micron = {
    .id = {0x20, 0xBA, 0x16}, .family = SPI_NOR_MODEL_MICRON, BOTH, .claims.suspend = {0x337000A0}};

static const struct spi_nor_model_options *const makers[] = {&winbond, &macronix, &spansion, &micron};

static struct spi_rig *rig;
static struct tephra_queue *queue;
static struct tephra_operation erase, other;

static void reopen(const char *settings)
{
    cr_assert_eq(spi_rig_open(rig, settings), 0, "%s", rig->error.text);
    queue = rig->driver->queue;
}

static void start(const char *chip, struct spi_nor_model_options options, const char *settings)
{
    rig = spi_rig_for_nor(chip, options);
    reopen(settings);
}

static uint64_t now(void)
{
    return chip_now(rig->bench.chip);
}

static void start_erasing(uint32_t block)
{
    queued_erase(queue, &erase, block);
    queued_run(queue, 2 * MILLISECOND);
}

/* Whether a call on `block` came back well before an erase of block 0 could end. */
static bool passes(uint32_t block, bool programs)
{
    start_erasing(0);
    const uint64_t started = now();
    if (programs)
        cr_assert_eq(program_pages(&rig->bench, block, 0, 1), 0);
    else
        cr_assert_neq(look_at(&rig->bench, block, 0), 'n');
    const uint64_t taken = now() - started;
    queued_expect(queue, &erase, 0);
    cr_assert(taken < MILLISECOND || taken > ERASE_TIME - 3 * MILLISECOND, "it took %d ns", (int)taken);
    return taken < MILLISECOND;
}

static void expect_passing(const char *chip, struct spi_nor_model_options options, const char *settings,
                           uint32_t block, bool reads, bool programs)
{
    start(chip, options, settings);
    cr_expect_eq(passes(block, false), reads, "maker %02X, block %u", options.id[0], block);
    cr_expect_eq(passes(block, true), programs, "maker %02X, block %u", options.id[0], block);
    cr_expect_eq(look_at(&rig->bench, block, 0), 'c');
    cr_expect(spi_nor_model_can_boot(rig->model));
    spi_rig_free(rig);
}

Test(spi_nor_queue, conforms)
{
    queue_conformance_check_chip(CHIP, "sim:");
    queue_conformance_check_chip("nor:size=1M,block=4K,page=16", "sim:,nosuspend");
    for (size_t i = 0; i < COUNT_OF(makers); i++) {
        start(CHIP, *makers[i], "");
        queue_conformance_check(rig->bench.flash, queue);
        spi_rig_free(rig);
    }
}

Test(spi_nor_queue, what_passes_an_erase_is_what_the_chip_declares)
{
    expect_passing(CHIP, winbond, "", 1, true, true);
    expect_passing(CHIP, spansion, "", 1, true, true);
    expect_passing(CHIP, micron, "", 1, true, true);
    expect_passing(CHIP, macronix, "", 1, true, false);
    expect_passing(CHIP, winbond, "", 0, false, false);
    expect_passing(CHIP, winbond, "nosuspend", 1, false, false);
    expect_passing(CHIP, (struct spi_nor_model_options){.id = {0x5A}}, "", 1, false, false);
}

Test(spi_nor_queue, only_a_chip_that_takes_programs_is_said_to_suspend)
{
    start(CHIP, winbond, "");
    cr_expect_eq(queue->abilities, TEPHRA_QUEUE_SUSPENDS);
    expect_words(findings_of_describe(rig->driver), "erase_suspends_for=reads and programs");
    spi_rig_free(rig);
    start(CHIP, macronix, "");
    cr_expect_eq(queue->abilities, 0);
    spi_rig_free(rig);
}

Test(spi_nor_queue, a_suspend_that_is_in_doubt_is_not_used)
{
    const struct spi_nor_model_options doubtful[] = {
        {.id = {0x5A}, BOTH, .claims.suspend = {0, 0xC77AC77A}},
        {.id = {0x5A}, BOTH, .claims.suspend = {0x337000A0}},
        {.id = {0x1F, 0x42, 0x18}, BOTH},
    };
    for (size_t i = 0; i < COUNT_OF(doubtful); i++)
        expect_passing(CHIP, doubtful[i], "", 1, false, false);
}

Test(spi_nor_queue, a_small_erase_keeps_others_out_of_its_large_sector)
{
    struct spi_nor_model_options options = winbond;
    options.claims.erases[0] = 0xD810200C;
    expect_passing("nor:size=4M,block=4K", options, "erase=4K", 15, false, false);
    expect_passing("nor:size=4M,block=4K", options, "erase=4K", 16, true, true);
    options = micron;
    options.claims.erases[0] = 0xD810200C;
    expect_passing("nor:size=4M,block=4K", options, "erase=4K", 16, true, false);
}

Test(spi_nor_queue, the_address_mode_stays_as_it_is_during_a_suspend)
{
    for (enum spi_nor_model_reach reach = SPI_NOR_MODEL_MODE; reach <= SPI_NOR_MODEL_EXTENDED; reach++) {
        const struct spi_nor_model_options options = {.id = {0x5A}, .reach = reach, BOTH};
        const bool reaches = reach != SPI_NOR_MODEL_EXTENDED;
        if (reach == SPI_NOR_MODEL_ALWAYS)
            continue;
        expect_passing("nor:size=32M,block=64K", options, "", 255, true, true);
        expect_passing("nor:size=32M,block=64K", options, "", 256, reaches, reaches);
    }
}

/* The model refuses a suspend that comes within 512 us of a resume. */
Test(spi_nor_queue, an_erase_ends_within_about_twice_its_time_under_endless_reads)
{
    static uint8_t found[2][64 * KIB];
    const uint32_t lengths[] = {16, sizeof found[0]};
    for (size_t i = 0; i < COUNT_OF(lengths); i++) {
        start(CHIP, winbond, "");
        const uint64_t started = now();
        start_erasing(0);
        struct tephra_operation *done;
        do {
            queued_read(queue, &other, 1, found[i], lengths[i]);
            done = queue->reap(queue, TEPHRA_FOREVER);
            cr_assert_eq(done->result, 0);
            cr_assert_lt(now() - started, 2 * (ERASE_TIME + CHECK_TIME) + 80 * MILLISECOND);
        } while (done != &erase);
        queued_expect(queue, &other, 0);
        spi_rig_free(rig);
    }
}

Test(spi_nor_queue, a_failure_is_charged_to_the_operation_that_had_it)
{
    for (size_t i = 0; i < COUNT_OF(makers); i++) {
        start(CHIP, *makers[i], "");
        cr_assert_eq(program_pages(&rig->bench, 0, 0, 1), 0);
        chip_bench_inject(&rig->bench, "erase-fail=1");
        start_erasing(0);
        cr_expect_eq(program_pages(&rig->bench, 1, 0, 1), 0);
        queued_expect(queue, &erase, -EIO);

        chip_bench_inject(&rig->bench, "erase-fail=0");
        start_erasing(2);
        chip_bench_inject(&rig->bench, "program-fail=1");
        cr_expect_eq(program_pages(&rig->bench, 3, 0, 1), -EIO);
        queued_expect(queue, &erase, 0);
        spi_rig_free(rig);
    }
}

Test(spi_nor_queue, a_suspend_may_meet_the_end_of_the_erase)
{
    for (uint64_t early = 0; early < 100 * MICROSECOND; early += 5 * MICROSECOND) {
        start(CHIP, spansion, "");
        chip_bench_inject(&rig->bench, "erase-fail=1");
        start_erasing(0);
        queued_run(queue, rig->model->busy_until - now() - early - MICROSECOND);
        cr_expect_eq(program_pages(&rig->bench, 1, 0, 1), 0);
        queued_expect(queue, &erase, -EIO);
        spi_rig_free(rig);
    }
}

Test(spi_nor_queue, opening_finishes_an_erase_that_was_left_suspended)
{
    for (size_t i = 0; i < COUNT_OF(makers); i++) {
        rig = spi_rig_for_nor(CHIP, *makers[i]);
        cr_assert_eq(spi_rig_play(rig, "06, D8 00 00 00"), 0);
        chip_advance(rig->bench.chip, MILLISECOND);
        cr_assert_eq(spi_rig_play(rig, makers[i] == &macronix ? "B0" : "75"), 0);
        reopen("nosuspend");
        cr_expect_gt(now(), ERASE_TIME);
        cr_expect_eq(erase_block(&rig->bench, 1), 0);
        spi_rig_free(rig);
    }
}

static bool is_blameless(int result)
{
    return result == 0 || result == -ENODEV || result == -ETIMEDOUT || result == -ECOMM;
}

/* Returns false if the work was over before that message. */
static bool try_mishap(enum mishap mishap, uint32_t message)
{
    uint8_t found[16];
    start_erasing(0);
    rig->mishap = mishap;
    rig->messages_to_mishap = message;
    const int read = rig->bench.flash->ops->read(rig->bench.flash, 2, 0, found, sizeof found);
    cr_assert(read < 0 || found[0] == 0xFF);
    const int programmed = queue->abilities ? program_pages(&rig->bench, 1, 0, 1) : 0;
    const bool came = rig->messages_to_mishap == 0;
    rig->messages_to_mishap = 0;
    cr_assert_eq(queue->reap(queue, TEPHRA_FOREVER), &erase);
    cr_assert(is_blameless(read) && is_blameless(programmed) && is_blameless(erase.result),
              "mishap %d at message %u gave %d, %d and %d", mishap, message, read, programmed, erase.result);

    rig->model->board = (struct spi_board){0};
    cr_assert_eq(erase_block(&rig->bench, 1), 0, "after mishap %d at message %u: %s", mishap, message,
                 chip_last_violation(rig->bench.chip));
    return came;
}

Test(spi_nor_queue, a_mishap_during_a_suspend_costs_no_block_and_leaves_no_erase_suspended)
{
    for (size_t i = 0; i < COUNT_OF(makers); i++) {
        start("nor:size=256K,block=4K", *makers[i], "");
        for (enum mishap mishap = 0; mishap < MISHAP_RESTART; mishap++) {
            uint32_t message = 1;
            while (try_mishap(mishap, message))
                message++;
            cr_assert_gt(message, 5);
        }
        spi_rig_free(rig);
    }
}

static struct spi_rig *erasing(struct spi_nor_model_options options, uint64_t nanoseconds)
{
    rig = spi_rig_for_nor(CHIP, options);
    cr_assert_eq(spi_rig_play(rig, "06, D8 01 00 00"), 0);
    chip_advance(rig->bench.chip, nanoseconds);
    return rig;
}

Test(spi_nor_queue, the_model_refuses_what_a_suspended_chip_would_get_wrong)
{
    static const char *const cases[][2] = {
        {"75, 03 00 00 00 <1", "while busy"},
        {"75, wait, 03 00 FF FF <2", "whose erase is suspended"},
        {"75, wait, 06, 02 01 FF 00 =00", "whose erase is suspended"},
        {"75, wait, 06, D8 02 00 00", "while an erase is suspended"},
        {"75, wait, 06, 01 =00", "while an erase is suspended"},
        {"75, wait, 9F <3", "while an erase is suspended"},
        {"75, wait, 7A, 75", "so soon"},
        {"75, wait, 06, 02 00 00 00 =00, 7A", "while busy"},
        {"75, wait, 06, 02 00 00 00 =00, 75", "other than an erase"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        spi_rig_expect_refusal(erasing(winbond, MILLISECOND), cases[i][0], cases[i][1]);
    spi_rig_expect_refusal(erasing(macronix, MILLISECOND), "B0, wait, 06", "while an erase is suspended");
}

Test(spi_nor_queue, the_models_erase_gains_nothing_while_it_is_suspended)
{
    cr_assert_eq(spi_rig_play(erasing(winbond, ERASE_TIME - MILLISECOND), "75, wait, 05 <1"), 0);
    cr_assert_eq(spi_rig_play(rig, "7A"), 0);
    chip_advance(rig->bench.chip, 990 * MICROSECOND);
    cr_expect_eq(spi_rig_play(rig, "05 <1"), 1);
    chip_advance(rig->bench.chip, 10 * MICROSECOND);
    cr_expect_eq(spi_rig_play(rig, "05 <1"), 0);
    spi_rig_free(rig);
}
