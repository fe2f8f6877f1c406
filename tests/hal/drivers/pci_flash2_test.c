#include "hal/drivers/pci_flash2/internal.h"
#include "hal/drivers/pci_flash2/pci_flash2.h"
#include "hal/sim/emulator/array.h"
#include "hal/sim/emulator/faults.h"
#include "hal/sim/models/pci_flash2/model.h"
#include "hal/size.h"
#include "tests/support/card_bench.h"
#include "tests/support/conformance.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <string.h>

#define ERASED "\xFF\xFF\xFF\xFF"

/* The chip's number for the driver's block 0, and addresses as the manual gives them. */
enum { HIDDEN = 2, BANK_0 = 0x80000, BANK_1 = 0x800000, FIRST_UNLOCK = 0x15554, SECOND_UNLOCK = 0xAAA8 };

static struct card_bench bench;
static struct pci_flash2_board *board;

static void start(void)
{
    card_bench_start(&bench, "nor-64m", pci_flash2_model_create, pci_flash2_open);
    board = pci_flash2_model_board(bench.card);
}

static void reopen(void)
{
    pci_flash2_model_expect_recovery(bench.card);
    card_bench_open(&bench);
}

static void refuse(int code, const char *words)
{
    pci_flash2_model_expect_recovery(bench.card);
    card_bench_refuses(&bench, code, words);
}

static uint32_t load(uint32_t address)
{
    return mmio_read32(bench.bus, FLASH2_BAR, address);
}

static void store(uint32_t address, uint32_t word)
{
    mmio_write32(bench.bus, FLASH2_BAR, address, word);
}

static void unlock(uint32_t base)
{
    store(base + FIRST_UNLOCK, 0xAAAAAAAA);
    store(base + SECOND_UNLOCK, 0x55555555);
}

static void command(uint32_t base, uint32_t word)
{
    unlock(base);
    store(base + FIRST_UNLOCK, word);
}

static void start_erase(uint32_t base, uint32_t sector)
{
    command(base, 0x80808080);
    unlock(base);
    store(sector, 0x30303030);
}

Test(pci_flash2, conforms)
{
    conformance_check_chip("nor-64m", "sim:");
    conformance_check_chip("nor-64m:blocks=32", "sim:");
}

Test(pci_flash2, counts_its_banks_whether_the_rest_is_absent_or_an_alias)
{
    start();
    for (unsigned variant = 0; variant < 2 * FLASH2_BANKS; variant++) {
        board->banks = variant / 2 + 1;
        board->aliases = variant % 2;
        reopen();
        cr_assert_eq(bench.flash->geometry.block_count, 32 * board->banks - HIDDEN, "variant %u", variant);
    }
    bench.bus->window_size[FLASH2_BAR] = 16 * MIB;
    card_bench_open(&bench); /* After a driver that was not killed, the model needs no warning. */
    cr_assert_eq(bench.flash->geometry.block_count, 62);
    cr_assert_eq(board->sram_accesses, 0);
    card_bench_stop(&bench);
}

Test(pci_flash2, every_block_is_its_own_sector_and_none_is_the_sram)
{
    start();
    reopen();
    const uint32_t count = bench.flash->geometry.block_count;
    for (uint32_t block = 0; block < count; block++)
        cr_assert_eq(card_bench_program(&bench, block, 0, "DQ5 and DQ6: `~`"), 0);
    cr_assert_eq(card_bench_erase(&bench, 0), 0);
    cr_assert_eq(card_bench_erase(&bench, 30), 0);
    for (uint32_t block = 0; block < count; block++)
        card_bench_holds(&bench, HIDDEN + block, 0, block == 0 || block == 30 ? ERASED : "DQ5 and DQ6: `~`");
    cr_assert_eq(board->sram_accesses, 0);
    card_bench_stop(&bench);
}

Test(pci_flash2, a_failure_in_any_one_lane_is_reported_and_the_bank_reads_on)
{
    start();
    reopen();
    cr_assert_eq(card_bench_program(&bench, 20, 0, "kept"), 0);
    cr_assert_eq(chip_inject_all(bench.chip, (const char *[]){"program-fail=1", "erase-fail=1"}, 2, NULL), 0);
    for (uint32_t block = 0; block < 12; block++)
        cr_assert_eq(card_bench_program(&bench, block, 0, "word"), -EIO);
    for (uint32_t block = 12; block < 16; block++)
        cr_assert_eq(card_bench_erase(&bench, block), -EIO);
    char found[5] = "";
    cr_assert_eq(bench.flash->ops->read(bench.flash, 20, 0, found, 4), 0);
    cr_assert_str_eq(found, "kept");
    card_bench_stop(&bench);
}

Test(pci_flash2, opens_after_a_kill_at_any_point_and_changes_no_data)
{
    start();
    reopen();
    cr_assert_eq(card_bench_program(&bench, 32, 0, "kept"), 0); /* Where bank 1 takes its commands. */
    static const uint32_t unfinished[] = {0xA0A0A0A0, 0x90909090, 0x80808080};
    for (size_t i = 0; i < sizeof unfinished / sizeof *unfinished; i++) {
        command(BANK_0, unfinished[i]);
        command(BANK_1, unfinished[i]);
        reopen();
        cr_assert_eq(bench.flash->geometry.block_count, 254);
    }
    unlock(BANK_0);
    start_erase(BANK_1, BANK_1);
    reopen();
    start_erase(BANK_1, BANK_1);
    store(BANK_1, 0xB0B0B0B0);
    reopen();
    cr_assert_eq(card_bench_erase(&bench, 31), 0);
    card_bench_holds(&bench, HIDDEN, 0, ERASED);
    card_bench_holds(&bench, HIDDEN + 32, 0, "kept");
    card_bench_stop(&bench);
}

Test(pci_flash2, protected_groups_are_refused_or_avoided_and_blame_no_block)
{
    start();
    reopen();
    cr_assert_eq(card_bench_program(&bench, 2, 0, "kept"), 0);
    board->protected_groups[0] = 0x02;
    cr_assert_eq(card_bench_program(&bench, 2, 4, "lost"), -EROFS);
    cr_assert_eq(card_bench_erase(&bench, 2), -EROFS);
    refuse(-EROFS, "locked: 4 of its blocks");
    bench.request = (struct driver_request){.read_only = true};
    reopen();
    bench.request = (struct driver_request){.size = 2 * FLASH2_SECTOR_SIZE};
    reopen();
    bench.request = (struct driver_request){.offset = 6 * FLASH2_SECTOR_SIZE};
    reopen();
    card_bench_stop(&bench);
}

Test(pci_flash2, a_stuck_bank_times_out_and_may_come_back)
{
    start();
    reopen();
    board->stuck = true;
    cr_assert_eq(card_bench_erase(&bench, 40), -ETIMEDOUT);
    cr_assert(chip_now(bench.chip) >= 30 * SECOND && chip_now(bench.chip) < 31 * SECOND);
    cr_assert_eq(card_bench_touch(&bench, 41), -ETIMEDOUT);
    cr_assert_eq(card_bench_touch(&bench, 0), 0);
    board->stuck = false;
    cr_assert_eq(card_bench_program(&bench, 41, 0, "back"), 0);

    board->stuck = true;
    cr_assert_eq(card_bench_program(&bench, 41, 4, "more"), -ETIMEDOUT);
    refuse(-ETIMEDOUT, "stuck: bank 1");
    card_bench_stop(&bench);
}

Test(pci_flash2, a_suspend_that_takes_effect_after_its_time_out_is_undone)
{
    start();
    reopen();
    struct bank *bank = pci_flash2_bank_at((struct word_flash *)bench.driver, BANK_1);
    bank_start_erase(bank, BANK_1);
    chip_advance(bench.chip, MILLISECOND);
    (void)load(BANK_1);
    board->stuck = true;
    cr_assert_eq(bank_suspend_erase(bank), -ETIMEDOUT);
    board->stuck = false;
    cr_assert_eq(card_bench_erase(&bench, 41), 0);
    cr_assert_eq(card_bench_program(&bench, 41, 0, "back"), 0);
    card_bench_stop(&bench);
}

Test(pci_flash2, an_unplugged_card_does_not_pass_for_erased_flash)
{
    start();
    reopen();
    board->unplugged = true;
    cr_assert_eq(card_bench_touch(&bench, 0), -ENODEV);
    cr_assert_eq(card_bench_erase(&bench, 0), -ENODEV);
    cr_assert_eq(card_bench_program(&bench, 0, 0, "word"), -ENODEV);
    cr_assert_eq(card_bench_program(&bench, 0, 0, ERASED), -ENODEV);
    refuse(-ENODEV, "missing");
    card_bench_stop(&bench);
}

Test(pci_flash2, other_chips_and_other_cards_are_refused)
{
    start();
    board->manufacturer = 0x04;
    refuse(-ENODEV, "04040404");
    const uint64_t before = chip_now(bench.chip);
    bench.bus->identity.device = 0x9054;
    refuse(-ENODEV, "10b5:9060");
    cr_assert_eq(chip_now(bench.chip), before, "the other card was accessed");
    card_bench_stop(&bench);
}

Test(pci_flash2, the_selftest_puts_the_sram_back_and_stays_within_its_blocks)
{
    start();
    reopen();
    const char *const usual = "autoselect and reset;SRAM;sector erase;program;read;erase suspend and resume;";
    cr_assert_eq(card_bench_program(&bench, 28, 0, "kept"), 0);
    cr_assert_eq(card_bench_program(&bench, 61, 0, "gone"), 0);
    cr_assert_eq(card_bench_program(&bench, 62, 0, "kept"), 0);
    struct card_bench_steps steps = card_bench_selftest(&bench, 29, 32);
    cr_assert_str_eq(steps.text, usual);
    card_bench_holds(&bench, HIDDEN + 61, 0, "gone");

    steps = card_bench_selftest(&bench, 29, 33);
    cr_assert_str_eq(steps.text + strlen(usual), "chip erase;");
    card_bench_holds(&bench, HIDDEN + 28, 0, "kept");
    card_bench_holds(&bench, HIDDEN + 61, 0, ERASED);
    card_bench_holds(&bench, HIDDEN + 62, 0, "kept");
    cr_assert_gt(board->sram_accesses, 0);
    card_bench_stop(&bench);
}

Test(pci_flash2_model, guards_the_sram)
{
    start();
    store(FIRST_UNLOCK, 0xAAAAAAAA);
    card_bench_caught(&bench, "destroys a word of the SRAM");
    store(0, ~load(0));
    (void)load(4);
    card_bench_caught(&bench, "not put back");
    card_bench_stop(&bench);
}

Test(pci_flash2_model, rejects_wrong_sequences)
{
    start();
    reopen();
    (void)mmio_read64(bench.bus, FLASH2_BAR, BANK_0);
    card_bench_caught(&bench, "32-bit");
    (void)mmio_read32(bench.bus, 0, 0);
    card_bench_caught(&bench, "not within BAR 2");
    store(BANK_0 + FIRST_UNLOCK, 0xAA);
    card_bench_caught(&bench, "all four lanes");
    store(BANK_0 + 0x555 * 2 - 2, 0xAAAAAAAA);
    card_bench_caught(&bench, "breaks the command sequence");
    unlock(BANK_0);
    store(BANK_1 + FIRST_UNLOCK, 0xA0A0A0A0);
    card_bench_caught(&bench, "breaks the command sequence");
    command(BANK_1, 0x90909090);
    (void)load(BANK_1 + 0x40);
    card_bench_caught(&bench, "autoselect");
    card_bench_stop(&bench);
}

Test(pci_flash2_model, a_busy_bank_takes_no_command_and_gives_no_data)
{
    start();
    reopen();
    start_erase(BANK_0, BANK_0);
    store(BANK_0, 0xF0F0F0F0);
    card_bench_caught(&bench, "the chip is busy");
    (void)load(BANK_0 + FLASH2_SECTOR_SIZE);
    card_bench_caught(&bench, "busy with another address");
    card_bench_stop(&bench);
}

Test(pci_flash2_model, a_suspend_takes_time_stops_the_erase_and_frees_only_other_sectors)
{
    start();
    reopen();
    start_erase(BANK_0, BANK_0);
    store(BANK_0, 0xB0B0B0B0);
    (void)load(BANK_0 + FLASH2_SECTOR_SIZE);
    card_bench_caught(&bench, "busy with another address");
    chip_advance(bench.chip, 10 * SECOND);
    command(BANK_0, 0xA0A0A0A0);
    store(BANK_0 + FLASH2_SECTOR_SIZE, 0x30303030);
    chip_advance(bench.chip, MILLISECOND);
    cr_assert_eq(load(BANK_0 + FLASH2_SECTOR_SIZE), 0x30303030);
    cr_assert_eq(chip_violations(bench.chip), bench.expected_violations);

    command(BANK_0, 0xA0A0A0A0);
    store(BANK_0 + 4, 0);
    card_bench_caught(&bench, "erase is suspended");
    command(BANK_0, 0x80808080);
    card_bench_caught(&bench, "only be read and programmed");
    command(BANK_0, 0x90909090);
    card_bench_caught(&bench, "only be read and programmed");

    store(BANK_0, 0x30303030);
    chip_advance(bench.chip, 1200 * MILLISECOND);
    const uint32_t first = load(BANK_0);
    cr_assert_eq((first ^ load(BANK_0)) & ALL_LANES(AMD_TOGGLE), ALL_LANES(AMD_TOGGLE));
    card_bench_stop(&bench);
}

Test(pci_flash2_model, lanes_finish_apart)
{
    start();
    start_erase(BANK_0, BANK_0);
    unsigned changes = 0;
    for (uint32_t busy = ALL_LANES(AMD_TOGGLE); busy; chip_advance(bench.chip, MILLISECOND)) {
        (void)load(BANK_0);
        const uint32_t first = load(BANK_0), toggled = (first ^ load(BANK_0)) & ALL_LANES(AMD_TOGGLE);
        changes += toggled != busy;
        busy = toggled;
    }
    cr_assert_eq(changes, FLASH2_LANES);
    card_bench_stop(&bench);
}

Test(pci_flash2_model, a_one_over_a_zero_hangs_its_lane_until_a_reset)
{
    start();
    reopen();
    cr_assert_eq(chip_poke(bench.chip, HIDDEN, 0, "\xFF\x00", 2), 0);
    command(BANK_0, 0xA0A0A0A0);
    store(BANK_0, 0x11111111);
    card_bench_caught(&bench, "a 1 over a 0");
    chip_advance(bench.chip, SECOND);
    (void)load(BANK_0);
    const uint32_t first = load(BANK_0);
    cr_assert_eq(first ^ load(BANK_0), AMD_TOGGLE << 8);
    cr_assert(first & AMD_TIME_LIMIT << 8);
    store(BANK_0, 0xF0F0F0F0);
    cr_assert_eq(load(BANK_0), 0x11110011);
    card_bench_stop(&bench);
}
