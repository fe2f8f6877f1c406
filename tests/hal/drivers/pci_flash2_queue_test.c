/* The PCI-FLASH2's banks and erase suspend. Blocks 0 to 29 are bank 0, and each later bank has 32. */
#include "hal/drivers/pci_flash2/pci_flash2.h"
#include "hal/sim/emulator/faults.h"
#include "hal/sim/models/pci_flash2/model.h"
#include "hal/size.h"
#include "tests/hal/drivers/queued.h"
#include "tests/support/card_bench.h"
#include "tests/support/queue_conformance.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <string.h>

#define ERASE_TIME (1500 * MILLISECOND)
#define CHECK_TIME (75 * MILLISECOND) /* To read a block. */

static struct card_bench bench;
static struct pci_flash2_board *board;
static struct tephra_queue *queue;
static struct tephra_operation erase, other;
static uint8_t data[16 * KIB], found[16 * KIB];
static uint64_t started;

static void reopen(void)
{
    pci_flash2_model_expect_recovery(bench.card);
    card_bench_open(&bench);
    queue = bench.driver->queue;
}

static void start(void)
{
    card_bench_start(&bench, "nor-64m", pci_flash2_model_create, pci_flash2_open);
    board = pci_flash2_model_board(bench.card);
    reopen();
    for (size_t i = 0; i < sizeof data; i++)
        data[i] = (uint8_t)(i % 251);
    started = chip_now(bench.chip);
}

static void start_erasing(void)
{
    start();
    queued_erase(queue, &erase, 0);
    queued_run(queue, MILLISECOND);
}

/* The time since the last call. */
static uint64_t lap(void)
{
    const uint64_t before = started;
    started = chip_now(bench.chip);
    return started - before;
}

static int read_block(uint32_t block, uint32_t length)
{
    return bench.flash->ops->read(bench.flash, block, 0, found, length);
}

Test(pci_flash2_queue, conforms)
{
    queue_conformance_check_chip("nor-64m", "sim:");
}

Test(pci_flash2_queue, each_bank_is_a_lane)
{
    start();
    cr_assert_eq(queue->lanes, 8);
    cr_assert_eq(queue->abilities, TEPHRA_QUEUE_SUSPENDS);
    for (uint32_t block = 0; block < 254; block++)
        cr_assert_eq(queue->lane_of(queue, block), (block + 2) / 32);
    card_bench_stop(&bench);
}

Test(pci_flash2_queue, banks_erase_at_once_and_program_as_fast_as_the_bus_allows)
{
    start();
    struct tephra_operation all[FLASH2_BANKS];
    for (uint32_t bank = 0; bank < FLASH2_BANKS; bank++)
        queued_erase(queue, &all[bank], 32 * bank);
    for (uint32_t bank = 0; bank < FLASH2_BANKS; bank++)
        cr_assert_eq(queue->reap(queue, TEPHRA_FOREVER)->result, 0);
    cr_assert_lt(lap(), ERASE_TIME + 8 * CHECK_TIME + 20 * MILLISECOND);

    for (uint32_t bank = 0; bank < FLASH2_BANKS; bank++)
        queued_program(queue, &all[bank], 32 * bank, data, sizeof data);
    for (uint32_t bank = 0; bank < FLASH2_BANKS; bank++)
        cr_assert_eq(queue->reap(queue, TEPHRA_FOREVER)->result, 0);
    /* Four stores and one load take 2.1 microseconds. */
    cr_assert_lt(lap(), FLASH2_BANKS * sizeof data / 4 * 2300);
    cr_assert_eq(read_block(224, sizeof found), 0);
    cr_assert_arr_eq(found, data, sizeof data);
    card_bench_stop(&bench);
}

Test(pci_flash2_queue, reads_and_programs_pass_an_erase_which_loses_that_time)
{
    start_erasing();
    queued_program(queue, &other, 1, data, sizeof data);
    queued_expect(queue, &other, 0);
    cr_assert_eq(read_block(1, sizeof found), 0);
    cr_assert_arr_eq(found, data, sizeof data);
    queued_read(queue, &other, 2, found, sizeof found);
    queued_expect(queue, &other, 0);
    cr_assert_eq(found[sizeof found - 1], 0xFF);
    cr_assert_eq(card_bench_program(&bench, 2, 0, "a called one"), 0);
    cr_assert_lt(lap(), 60 * MILLISECOND);
    queued_expect(queue, &erase, 0);
    cr_assert_gt(lap(), ERASE_TIME + CHECK_TIME - 3 * MILLISECOND);
    card_bench_stop(&bench);
}

Test(pci_flash2_queue, an_erase_goes_on_between_calls)
{
    start_erasing();
    cr_assert_eq(read_block(1, 4), 0);
    chip_advance(bench.chip, ERASE_TIME);
    (void)lap();
    queued_expect(queue, &erase, 0);
    cr_assert_lt(lap(), CHECK_TIME + MILLISECOND);
    card_bench_stop(&bench);
}

Test(pci_flash2_queue, a_steady_reader_neither_starves_an_erase_nor_waits_long)
{
    start_erasing();
    const uint64_t deadline = started + 2 * ERASE_TIME + 10 * CHECK_TIME;
    do {
        cr_assert_lt(started, deadline);
        cr_assert_eq(read_block(1, sizeof found), 0);
        cr_assert_lt(lap(), 15 * MILLISECOND);
    } while (!queue->reap(queue, 0));
    cr_assert_eq(erase.result, 0);
    card_bench_stop(&bench);
}

Test(pci_flash2_queue, a_steady_reader_does_not_hold_up_a_program_in_its_bank)
{
    start();
    queued_program(queue, &other, 2, data, sizeof data);
    do
        cr_assert_eq(read_block(1, sizeof found), 0);
    while (!queue->reap(queue, 0));
    cr_assert_lt(lap(), 150 * MILLISECOND);
    card_bench_stop(&bench);
}

Test(pci_flash2_queue, time_spent_suspended_does_not_count_towards_the_time_out)
{
    start_erasing();
    queued_program(queue, &other, 1, data, sizeof data);
    queued_run(queue, MILLISECOND);
    chip_advance(bench.chip, 60 * SECOND);
    queued_expect(queue, &other, 0);
    queued_expect(queue, &erase, 0);
    card_bench_stop(&bench);
}

Test(pci_flash2_queue, a_failure_during_a_suspend_blames_only_its_own_block)
{
    start_erasing();
    cr_assert_eq(chip_inject(bench.chip, "program-fail=1", NULL), 0);
    queued_program(queue, &other, 1, data, 64);
    queued_expect(queue, &other, -EIO);
    queued_expect(queue, &erase, 0);

    /* In most of these, a lane has failed while another still erases. */
    cr_assert_eq(chip_inject_all(bench.chip, (const char *[]){"none", "erase-fail=1"}, 2, NULL), 0);
    for (uint32_t block = 2; block < 14; block++) {
        queued_erase(queue, &erase, block);
        queued_run(queue, ERASE_TIME - 50 * MILLISECOND);
        cr_assert_eq(card_bench_program(&bench, 20, 4 * block, "good"), 0);
        queued_expect(queue, &erase, -EIO);
    }
    card_bench_stop(&bench);
}

Test(pci_flash2_queue, an_unplugged_card_does_not_pass_for_erased_flash_during_a_suspend)
{
    start_erasing();
    queued_read(queue, &other, 1, found, sizeof found);
    queued_run(queue, 0);
    board->unplugged = true;
    queued_expect(queue, &other, -ENODEV);
    queued_expect(queue, &erase, -ENODEV);
    card_bench_stop(&bench);
}

static void time_out_while_suspended(void)
{
    start_erasing();
    queued_program(queue, &other, 1, data, sizeof data);
    queued_run(queue, MILLISECOND);
    board->stuck = true;
    queued_expect(queue, &other, -ETIMEDOUT);
    queued_expect(queue, &erase, -ETIMEDOUT);
    board->stuck = false;
}

Test(pci_flash2_queue, an_erase_that_was_given_up_is_resumed_while_other_banks_work)
{
    time_out_while_suspended();
    queued_erase(queue, &erase, 2);
    (void)lap();
    cr_assert_eq(card_bench_program(&bench, 40, 0, "free"), 0);
    cr_assert_lt(lap(), MILLISECOND);
    queued_expect(queue, &erase, 0);
    card_bench_stop(&bench);
}

Test(pci_flash2_queue, closing_leaves_no_erase_suspended)
{
    time_out_while_suspended();
    bench.driver->ops->close(bench.driver);
    bench.driver = NULL;
    chip_advance(bench.chip, ERASE_TIME);
    cr_assert_eq(mmio_read32(bench.bus, FLASH2_BAR, FLASH2_SRAM_SIZE), UINT32_MAX);
    card_bench_stop(&bench);
}

static unsigned stores_left;

static void store_until_killed(struct mmio *bus, unsigned window, uint64_t offset, enum mmio_width width,
                               uint64_t value)
{
    if (stores_left > 0) {
        stores_left--;
        bench.owning_ops->write(bus, window, offset, width, value);
    }
}

/* Commands go to the start of blocks 0 and 32, so one is erasing where they go, and one holds data there. */
Test(pci_flash2_queue, opens_after_a_kill_at_any_store_of_a_program_that_passes_an_erase)
{
    for (unsigned variant = 0; variant < 2 * 7; variant++) {
        start();
        const uint32_t erased = variant % 2 ? 0 : 33, kept = variant % 2 ? 1 : 32;
        cr_assert_eq(card_bench_program(&bench, kept, 0, "kept"), 0);
        queued_erase(queue, &erase, erased);
        queued_run(queue, MILLISECOND);
        stores_left = 1 + variant / 2;
        bench.lasting_ops.write = store_until_killed;
        queued_program(queue, &other, erased + 2, data, sizeof data);
        while (stores_left > 0)
            queued_run(queue, MICROSECOND);
        pci_flash2_model_expect_recovery(bench.card);
        bench.driver->ops->close(bench.driver);
        bench.driver = NULL;
        bench.lasting_ops.write = bench.owning_ops->write;

        reopen();
        cr_assert_eq(read_block(erased, 4), 0);
        cr_assert_arr_eq(found, "\xFF\xFF\xFF\xFF", 4);
        cr_assert_eq(card_bench_program(&bench, erased, 0, "back"), 0);
        card_bench_holds(&bench, 2 + kept, 0, "kept");
        card_bench_stop(&bench);
    }
}

Test(pci_flash2_queue, time_passes_while_one_bank_waits_for_another_to_be_read_back, .timeout = 60)
{
    struct tephra_operation second;
    start_erasing();
    queued_erase(queue, &second, 40);
    queued_run(queue, ERASE_TIME + CHECK_TIME / 2);
    queued_program(queue, &other, 1, data, 64);
    queued_expect(queue, &other, 0);
    queued_expect(queue, &erase, 0);
    queued_expect(queue, &second, 0);
    card_bench_stop(&bench);
}
