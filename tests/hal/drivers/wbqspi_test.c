#include "hal/drivers/wbqspi/registers.h"
#include "hal/drivers/wbqspi/wbqspi.h"
#include "hal/registry.h"
#include "hal/sim/emulator/faults.h"
#include "hal/sim/models/wbqspi/model.h"
#include "tests/hal/drivers/queued.h"
#include "tests/support/card_bench.h"
#include "tests/support/conformance.h"
#include "tests/support/queue_conformance.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <string.h>

#define ERASED "\xFF\xFF\xFF\xFF"

static struct card_bench bench;
static struct wbqspi_board *board;

static void start(void)
{
    card_bench_start(&bench, "nor-4m", wbqspi_model_create, wbqspi_open);
    board = wbqspi_model_board(bench.card);
}

static void use_settings(const char *text)
{
    cr_assert_eq(settings_parse(text, &bench.request.settings, NULL), 0);
}

static uint32_t get(enum wbqspi_register name)
{
    return mmio_read32(bench.bus, WBQSPI_REGISTERS, name);
}

static void set(enum wbqspi_register name, uint32_t value)
{
    mmio_write32(bench.bus, WBQSPI_REGISTERS, name, value);
}

Test(wbqspi, conforms_in_both_byte_orders_and_in_quad_mode)
{
    conformance_check_chip("nor-4m", "sim:");
    conformance_check_chip("nor-4m", "sim:,order=little,quad");
}

Test(wbqspi, conforms_with_bursts_and_as_a_queue)
{
    conformance_check_chip("nor-4m", "sim:,burst");
    queue_conformance_check_chip("nor-4m", "sim:,burst");
}

Test(wbqspi, the_queue_does_not_wait_for_an_erase_but_a_read_does)
{
    start();
    card_bench_open(&bench);
    struct tephra_queue *queue = bench.driver->queue;
    cr_assert(queue->lanes == 1 && queue->abilities == 0);
    struct tephra_operation first, second;
    queued_erase(queue, &first, 1);
    queued_erase(queue, &second, 2);
    cr_assert_eq(card_bench_touch(&bench, 0), 0);
    queued_run(queue, MILLISECOND);
    cr_assert_lt(chip_now(bench.chip), 2 * MILLISECOND);
    cr_assert_eq(card_bench_touch(&bench, 0), 0);
    cr_assert(chip_now(bench.chip) > 500 * MILLISECOND && chip_now(bench.chip) < 550 * MILLISECOND);
    queued_expect(queue, &first, 0);
    queued_expect(queue, &second, 0);
    card_bench_stop(&bench);
}

/* Writes four pages' worth, off their boundaries, and returns how many programs the chip made of them. */
static uint64_t count_programs(uint32_t block)
{
    uint8_t data[4 * WBQSPI_PAGE_SIZE], found[sizeof data];
    for (size_t i = 0; i < sizeof data; i++)
        data[i] = (uint8_t)(i % 251);
    struct chip_stats before, after;
    chip_stats(bench.chip, &before);
    cr_assert_eq(bench.flash->ops->program(bench.flash, block, 16, data, sizeof data), 0);
    chip_stats(bench.chip, &after);
    cr_assert_eq(bench.flash->ops->read(bench.flash, block, 16, found, sizeof found), 0);
    cr_assert_arr_eq(found, data, sizeof data);
    return after.page_programs - before.page_programs;
}

Test(wbqspi, a_page_takes_one_program_only_where_bursts_are_asked_for)
{
    start();
    board->cycle_hold = WBQSPI_BURSTING_HOLD;
    card_bench_open(&bench);
    cr_assert_eq(count_programs(0), 256);
    use_settings("burst");
    card_bench_open(&bench);
    cr_assert_eq(count_programs(1), 1 + 5, "the first is the trial");
    cr_assert_eq(count_programs(2), 5);
    cr_assert(strstr(card_bench_selftest(&bench, 34, 1).text, "bursts;"));
    card_bench_stop(&bench);
}

Test(wbqspi, a_bridge_that_does_not_burst_is_found_out_after_a_few_short_stalls)
{
    start();
    board->early_store = WBQSPI_STALLS;
    use_settings("burst");
    card_bench_open(&bench);
    cr_assert_eq(count_programs(0), 256);
    cr_assert(board->stalled > 0 && board->stalled < 6 * MILLISECOND);
    cr_assert_null(strstr(card_bench_selftest(&bench, 34, 1).text, "bursts;"));
    card_bench_stop(&bench);
}

Test(wbqspi, a_bridge_that_loses_the_stores_of_a_burst_costs_no_block)
{
    start();
    board->early_store = WBQSPI_TIMES_OUT;
    use_settings("burst");
    card_bench_open(&bench);
    cr_assert_geq(count_programs(0), 256);
    cr_assert_geq(count_programs(1), 256);
    card_bench_stop(&bench);
}

Test(wbqspi, bursts_go_on_after_one_is_cut_short)
{
    start();
    board->early_store = WBQSPI_STALLS;
    use_settings("burst");
    card_bench_open(&bench);
    for (uint32_t block = 0; block < 12; block += 2) {
        board->cycle_hold = 0;
        cr_assert_eq(card_bench_program(&bench, block, 0, "two word"), 0);
        board->cycle_hold = WBQSPI_BURSTING_HOLD;
        cr_assert_eq(count_programs(block + 1), 1 + 5);
    }
    card_bench_stop(&bench);
}

Test(wbqspi, the_byte_order_setting_decides_what_lies_on_the_chip)
{
    start();
    board->big_endian = false;
    use_settings("order=little");
    card_bench_open(&bench);
    cr_assert_eq(card_bench_program(&bench, 1, 0, "abcd"), 0);
    cr_assert_eq(mmio_read32(bench.bus, WBQSPI_DATA, WBQSPI_SECTOR_SIZE), 0x64636261);
    use_settings("order=big");
    card_bench_open(&bench);
    cr_assert_eq(card_bench_program(&bench, 1, 4, "abcd"), 0);
    card_bench_holds(&bench, 1, 0, "abcddcba");
    use_settings("order=middle");
    card_bench_refuses(&bench, -EINVAL, "order");
    card_bench_stop(&bench);
}

Test(wbqspi, an_erase_spares_every_other_sector_and_leaves_the_core_locked)
{
    start();
    card_bench_open(&bench);
    for (uint32_t block = 0; block < WBQSPI_SECTORS; block++)
        cr_assert_eq(card_bench_program(&bench, block, 252, "two page"), 0);
    cr_assert_eq(get(WBQSPI_EREG) & EREG_WRITABLE, 0);
    cr_assert_eq(card_bench_erase(&bench, 3), 0);
    cr_assert_eq(get(WBQSPI_EREG) & EREG_WRITABLE, 0);
    for (uint32_t block = 0; block < WBQSPI_SECTORS; block++)
        card_bench_holds(&bench, block, 252, block == 3 ? ERASED : "two page");
    card_bench_stop(&bench);
}

Test(wbqspi, words_of_ones_cost_no_program)
{
    start();
    card_bench_open(&bench);
    cr_assert_eq(card_bench_program(&bench, 0, 0, "abcd" ERASED "wxyz" ERASED), 0);
    struct chip_stats stats;
    chip_stats(bench.chip, &stats);
    cr_assert_eq(stats.page_programs, 2);
    card_bench_stop(&bench);
}

Test(wbqspi, quad_is_set_only_on_request_and_changes_no_other_bit)
{
    start();
    board->config = 0x24;
    card_bench_open(&bench);
    use_settings("quad");
    bench.request.read_only = true;
    card_bench_open(&bench);
    cr_assert_eq(board->config, 0x24);
    bench.request.read_only = false;
    card_bench_open(&bench);
    cr_assert_eq(board->config, 0x26);

    use_settings("");
    card_bench_open(&bench);
    cr_assert(get(WBQSPI_EREG) & EREG_QUAD);
    cr_assert_eq(card_bench_erase(&bench, 0), 0);
    card_bench_stop(&bench);
}

Test(wbqspi, opening_says_what_is_wrong_with_the_board)
{
    start();
    board->unplugged = true;
    card_bench_refuses(&bench, -ENODEV, "missing");
    *board = (struct wbqspi_board){.id = 0xC22016C2};
    card_bench_refuses(&bench, -ENODEV, "0xc22016c2");
    *board = (struct wbqspi_board){.id = S25FL032P_ID, .read_only_build = true};
    card_bench_refuses(&bench, -EROFS, "built read-only");
    *board = (struct wbqspi_board){.id = S25FL032P_ID, .status = 0x04};
    card_bench_refuses(&bench, -EROFS, "block protection");
    bench.request.read_only = true;
    card_bench_open(&bench);
    bench.bus->window_size[WBQSPI_DATA] /= 2;
    card_bench_refuses(&bench, -EINVAL, "4 MiB");
    card_bench_stop(&bench);
}

Test(wbqspi, protection_set_while_open_blames_no_block)
{
    start();
    card_bench_open(&bench);
    cr_assert_eq(card_bench_program(&bench, 63, 0, "kept"), 0);
    board->status = 0x04;
    cr_assert_eq(card_bench_program(&bench, 63, 4, "lost"), -EROFS);
    cr_assert_eq(card_bench_erase(&bench, 63), -EROFS);
    card_bench_stop(&bench);
}

Test(wbqspi, a_stuck_chip_times_out_and_may_come_back)
{
    start();
    card_bench_open(&bench);
    board->stuck = true;
    cr_assert_eq(card_bench_erase(&bench, 1), -ETIMEDOUT);
    cr_assert(chip_now(bench.chip) >= 10 * SECOND && chip_now(bench.chip) < 11 * SECOND);
    cr_assert_eq(card_bench_touch(&bench, 2), -ETIMEDOUT);
    cr_assert_eq(card_bench_program(&bench, 2, 0, "word"), -ETIMEDOUT);
    board->stuck = false;
    cr_assert_eq(card_bench_touch(&bench, 2), 0);
    cr_assert_eq(get(WBQSPI_EREG) & EREG_WRITABLE, 0);

    board->stuck = true;
    cr_assert_eq(card_bench_program(&bench, 2, 0, "word"), -ETIMEDOUT);
    card_bench_refuses(&bench, -ETIMEDOUT, "stuck");
    card_bench_stop(&bench);
}

Test(wbqspi, an_unplugged_core_does_not_pass_for_erased_flash)
{
    start();
    card_bench_open(&bench);
    board->unplugged = true;
    cr_assert_eq(card_bench_touch(&bench, 0), -ENODEV);
    cr_assert_eq(card_bench_erase(&bench, 0), -ENODEV);
    cr_assert_eq(card_bench_program(&bench, 0, 0, "word"), -ENODEV);
    card_bench_stop(&bench);
}

Test(wbqspi, a_sticky_error_bit_neither_condemns_good_blocks_nor_hides_bad_ones)
{
    start();
    card_bench_open(&bench);
    cr_assert_eq(chip_inject(bench.chip, "program-fail=1", NULL), 0);
    cr_assert_eq(card_bench_program(&bench, 0, 0, "the first block "), -EIO);
    cr_assert(board->status & WBQSPI_STATUS_PROGRAM_ERROR);
    cr_assert_eq(card_bench_program(&bench, 1, 0, "and then another"), -EIO);
    cr_assert_eq(chip_inject(bench.chip, "none", NULL), 0);
    cr_assert_eq(card_bench_program(&bench, 2, 0, "good"), 0);
    card_bench_stop(&bench);
}

Test(wbqspi, flips_in_the_read_back_cost_no_block)
{
    start();
    card_bench_open(&bench);
    cr_assert_eq(chip_inject(bench.chip, "bitflip=0.00005", NULL), 0);
    cr_assert_eq(card_bench_erase(&bench, 0), 0);
    card_bench_stop(&bench);
}

Test(wbqspi, the_selftest_stays_within_its_blocks)
{
    start();
    card_bench_open(&bench);
    cr_assert_eq(card_bench_program(&bench, 0, 0, "FPGA"), 0);
    const struct card_bench_steps steps = card_bench_selftest(&bench, 34, 30);
    cr_assert_str_eq(
        steps.text,
        "read ID;read status;read config;unlock and lock;sector erase;program;read;sector erase again;");
    card_bench_holds(&bench, 0, 0, "FPGA");
    cr_assert_eq(chip_block_info(bench.chip, 34).erase_count, 2);
    card_bench_stop(&bench);
}

Test(wbqspi, a_board_needs_its_registers_and_its_part_named)
{
    cr_assert_eq(driver_form_of("wbqspi:uio0"), &wbqspi_form);
    cr_assert(wbqspi_form.needs_window);
    struct driver_request request = {.target = "", .lock = -1};
    struct driver *driver;
    struct tephra_error error;
    cr_assert_eq(wbqspi_form.open(&request, &driver, &error), -EINVAL);
    cr_assert(strstr(error.text, "registers="));
}

Test(wbqspi_model, the_documented_erase_locks_the_core_again)
{
    start();
    set(WBQSPI_EREG, EREG_WRITABLE);
    set(WBQSPI_EREG, EREG_ERASE | 3 << EREG_SECTOR_SHIFT);
    cr_assert_eq(get(WBQSPI_EREG), 0xA000C000);
    chip_advance(bench.chip, 2 * SECOND);
    mmio_write32(bench.bus, WBQSPI_DATA, 0, 0);
    card_bench_caught(&bench, "while the core is locked");
    card_bench_holds(&bench, 0, 0, ERASED);
    set(WBQSPI_EREG, EREG_ERASE | EREG_WRITABLE);
    card_bench_caught(&bench, "an erase while the core is locked");
    set(WBQSPI_EREG, EREG_ERASE | EREG_WRITABLE | 16 * WBQSPI_SECTOR_SIZE);
    card_bench_caught(&bench, "no word address");
    card_bench_stop(&bench);
}

Test(wbqspi_model, a_cycle_ends_at_a_page_a_gap_or_a_pause)
{
    start();
    board->cycle_hold = WBQSPI_BURSTING_HOLD;
    set(WBQSPI_EREG, EREG_WRITABLE);
    static const struct {
        uint32_t first, second;
        uint64_t pause;
    } pairs[] = {{252, 256, 0}, {512, 520, 0}, {768, 772, WBQSPI_BURSTING_HOLD}};
    for (size_t i = 0; i < sizeof pairs / sizeof *pairs; i++) {
        mmio_write32(bench.bus, WBQSPI_DATA, pairs[i].first, 0);
        chip_advance(bench.chip, pairs[i].pause);
        mmio_write32(bench.bus, WBQSPI_DATA, pairs[i].second, 0);
        card_bench_caught(&bench, "busy");
        chip_advance(bench.chip, SECOND);
    }
    card_bench_stop(&bench);
}

Test(wbqspi_model, a_busy_chip_may_only_be_polled)
{
    start();
    set(WBQSPI_EREG, EREG_WRITABLE);
    mmio_write32(bench.bus, WBQSPI_DATA, 0, 0);
    cr_assert_eq(get(WBQSPI_STATUS), WBQSPI_STATUS_BUSY);
    cr_assert_eq(chip_violations(bench.chip), 0);
    (void)mmio_read32(bench.bus, WBQSPI_DATA, 0);
    card_bench_caught(&bench, "busy");
    (void)get(WBQSPI_ID);
    card_bench_caught(&bench, "busy");
    set(WBQSPI_EREG, EREG_ERASE | EREG_WRITABLE);
    card_bench_caught(&bench, "busy");
    card_bench_stop(&bench);
}

Test(wbqspi_model, rejects_wrong_accesses_and_careless_config_writes)
{
    start();
    (void)mmio_read64(bench.bus, WBQSPI_DATA, 0);
    card_bench_caught(&bench, "32-bit");
    (void)mmio_read32(bench.bus, WBQSPI_DATA, 2);
    card_bench_caught(&bench, "aligned");
    (void)mmio_read32(bench.bus, WBQSPI_DATA, WBQSPI_DATA_SIZE);
    card_bench_caught(&bench, "out of range");
    set(WBQSPI_CONFIG, WBQSPI_CONFIG_QUAD);
    card_bench_caught(&bench, "before any status read");
    (void)get(WBQSPI_STATUS);
    set(WBQSPI_CONFIG, 0x0A);
    card_bench_caught(&bench, "more than QUAD");

    board->status = WBQSPI_STATUS_ERASE_ERROR;
    set(WBQSPI_STATUS, 0);
    cr_assert(get(WBQSPI_STATUS) & WBQSPI_STATUS_ERASE_ERROR);
    card_bench_stop(&bench);
}
