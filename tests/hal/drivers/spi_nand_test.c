#include "hal/blank.h"
#include "hal/models/spi/nand_parts.h"
#include "tests/hal/drivers/findings.h"
#include "tests/hal/drivers/spi_rig.h"
#include "tests/support/conformance.h"

#include <stdio.h>

enum { PAGE = 2048, FIRST_FACTORY_BAD = 5 };

static struct spi_rig *open_preset(void)
{
    struct spi_rig *rig = spi_rig_for_nand("nand-128m", NULL);
    cr_assert_eq(spi_rig_open(rig, ""), 0, "%s", rig->error.text);
    return rig;
}

static void for_each_part(const char *settings,
                          void (*check)(struct spi_rig *rig, const struct modelled_nand *part))
{
    const struct modelled_nand *part;
    for (size_t i = 0; (part = modelled_nand_at(i)); i++) {
        struct spi_rig *rig = spi_rig_for_nand(part->chip, part->name);
        cr_assert_eq(spi_rig_open(rig, settings), 0, "%s: %s", part->name, rig->error.text);
        check(rig, part);
        spi_rig_free(rig);
    }
}

Test(spi_nand, every_part_conforms)
{
    const struct modelled_nand *part;
    for (size_t i = 0; (part = modelled_nand_at(i)); i++) {
        char how[64];
        (void)snprintf(how, sizeof how, "sim:,part=%s", part->name);
        conformance_check_chip(part->chip, how);
    }
}

static void check_conformance(struct spi_rig *rig, const struct modelled_nand *part)
{
    expect_words(findings_of_describe(rig->driver), part->name);
    conformance_check(rig->bench.flash);
}

Test(spi_nand, every_part_works_on_fewer_lanes_and_in_short_messages)
{
    for_each_part("lanes=1", check_conformance);
    for_each_part("lanes=2,transfer=100", check_conformance);
    for_each_part("lanes=4,transfer=2048", check_conformance);
}

static void check_ecc_codes(struct spi_rig *rig, const struct modelled_nand *part)
{
    const int strength = (int)chip_spec(rig->bench.chip)->layout.strength;
    const int threshold = (int)rig->bench.flash->scrub_threshold;
    cr_assert_eq(program_pages(&rig->bench, 1, 0, 1), 0);
    for (int flips = 0; flips <= strength + 1; flips++) {
        char fault[32];
        (void)snprintf(fault, sizeof fault, "always-flip=%d", flips);
        chip_bench_inject(&rig->bench, fault);
        const int result = read_page(&rig->bench, 1, 0);
        cr_assert_eq(look_at(&rig->bench, 1, 0), flips > strength ? 'x' : 'c', "%s, %d flips", part->name,
                     flips);
        cr_assert_eq(result == 0, flips == 0, "%s, %d flips", part->name, flips);
        cr_assert(flips != strength || result >= threshold, "%s is not scrubbed at its limit", part->name);
        cr_assert(flips != 1 || strength <= 4 || result < threshold, "%s is scrubbed for one flip",
                  part->name);
    }
}

Test(spi_nand, every_ecc_code_of_every_part_is_understood)
{
    for_each_part("", check_ecc_codes);
}

static void check_selftest(struct spi_rig *rig, const struct modelled_nand *part)
{
    const struct findings findings = findings_of_selftest(rig->driver, FIRST_FACTORY_BAD, 3);
    cr_assert_eq(findings.result, 0, "%s: %s%s", part->name, findings.text,
                 chip_last_violation(rig->bench.chip));
    const bool is_wide = rig->bus.in_lanes == 4;
    expect_words(findings, is_wide ? "read x4=passed" : "read x4=skipped");
    expect_words(findings,
                 is_wide && part->quad_io_dummies ? "read quad I/O=passed" : "read quad I/O=skipped");
    expect_words(findings, "amended move, read back=passed\nOTP read=passed");
    cr_assert_eq(chip_block_info(rig->bench.chip, FIRST_FACTORY_BAD + 2).erase_count, 2);
    cr_assert_eq(chip_bench_stats(&rig->bench).block_erases, 2);
    conformance_check(rig->bench.flash);
}

Test(spi_nand, the_selftest_tries_every_command_on_one_good_block)
{
    for_each_part("lanes=4", check_selftest);
    for_each_part("lanes=1", check_selftest);
}

Test(spi_nand, the_selftest_stops_at_a_failure)
{
    struct spi_rig *rig = open_preset();
    cr_expect_eq(findings_of_selftest(rig->driver, FIRST_FACTORY_BAD, 2).result, -ENOSPC);
    chip_bench_inject(&rig->bench, "program-fail=1");
    const struct findings findings = findings_of_selftest(rig->driver, 0, 1);
    cr_expect_eq(findings.result, -EIO);
    expect_words(findings, "program=failed");
    cr_expect_null(strstr(findings.text, "read x1"));
    spi_rig_free(rig);
}

Test(spi_nand, a_mishap_at_any_message_is_named_and_costs_no_block)
{
    struct spi_rig *rig = open_preset();
    spi_rig_try_every_mishap(rig);
    spi_rig_free(rig);
}

Test(spi_nand, an_absent_chip_is_neither_good_nor_bad)
{
    for (int low = 0; low <= 1; low++) {
        struct spi_rig *rig = open_preset();
        struct tephra_flash *flash = rig->bench.flash;
        /* Count the messages of one look at a mark, and unplug the chip at each in turn. */
        rig->messages_to_mishap = UINT32_MAX;
        cr_assert_eq(flash->ops->is_bad(flash, 10), 0);
        const uint32_t count = UINT32_MAX - rig->messages_to_mishap;
        for (uint32_t message = 1; message <= count; message++) {
            rig->mishap = low ? MISHAP_UNPLUG_LOW : MISHAP_UNPLUG_HIGH;
            rig->messages_to_mishap = message;
            cr_assert_eq(flash->ops->is_bad(flash, 10 + message), -ENODEV, "at message %u", message);
            rig->model->board.unplugged = false;
            cr_assert_eq(flash->ops->is_bad(flash, 10 + message), 0);
        }
        spi_rig_free(rig);
    }
}

Test(spi_nand, opening_says_whether_the_chip_is_missing_stuck_or_locked)
{
    struct spi_rig *rig = spi_rig_for_nand("nand-128m", NULL);
    for (int low = 0; low <= 1; low++) {
        rig->model->board = (struct spi_board){.unplugged = true, .floats_low = low};
        cr_expect_eq(spi_rig_open(rig, ""), -ENODEV);
        expect_words(rig->error, "missing");
    }
    rig->model->board = (struct spi_board){.stuck = true};
    cr_expect_eq(spi_rig_open(rig, ""), -ETIMEDOUT);
    expect_words(rig->error, "stuck");
    rig->model->board = (struct spi_board){.write_protected = true};
    cr_expect_eq(spi_rig_open(rig, ""), -EROFS);
    expect_words(rig->error, "locked");
    spi_rig_free(rig);
}

Test(spi_nand, a_reader_leaves_the_blocks_locked)
{
    struct spi_rig *rig = spi_rig_for_nand("nand-128m", NULL);
    rig->request.read_only = true;
    cr_assert_eq(spi_rig_open(rig, ""), 0);
    expect_words(findings_of_describe(rig->driver), "lock_register=0x38");
    spi_rig_free(rig);
}

Test(spi_nand, a_chip_that_locks_itself_again_costs_no_block)
{
    struct spi_rig *rig = spi_rig_for_nand("nand-128m", NULL);
    cr_assert_eq(spi_rig_open(rig, "lanes=1"), 0);
    cr_assert_eq(program_pages(&rig->bench, 1, 0, 1), 0);
    spi_nand_model_restart(rig->model);
    rig->model->board.write_protected = true;
    cr_expect_eq(program_pages(&rig->bench, 1, 1, 1), -EROFS);
    cr_expect_eq(erase_block(&rig->bench, 1), -EROFS);
    cr_expect_eq(rig->bench.flash->ops->mark_bad(rig->bench.flash, 1), -EROFS);
    expect_pages(&rig->bench, 1, "ce");
    rig->model->board.write_protected = false;
    cr_expect_eq(spi_rig_open(rig, "lanes=1"), 0);
    cr_expect_eq(program_pages(&rig->bench, 1, 1, 1), 0);
    spi_rig_free(rig);
}

Test(spi_nand, a_program_that_a_restart_cut_short_is_no_success)
{
    enum { FIRST_POLL = 5 }; /* After write enable, its check, load and execute. */
    struct spi_rig *rig = spi_rig_for_nand("nand-128m", NULL);
    cr_assert_eq(spi_rig_open(rig, "lanes=1"), 0);
    cr_assert_eq(erase_block(&rig->bench, 1), 0);
    rig->mishap = MISHAP_RESTART;
    rig->messages_to_mishap = FIRST_POLL;
    cr_expect_eq(program_pages(&rig->bench, 1, 0, 1), -ECOMM);
    cr_expect_eq(erase_block(&rig->bench, 1), 0);
    spi_rig_free(rig);
}

Test(spi_nand, a_marked_block_is_never_erased_or_programmed)
{
    struct spi_rig *rig = open_preset();
    cr_expect_eq(erase_block(&rig->bench, FIRST_FACTORY_BAD), -EINVAL);
    cr_expect_eq(program_pages(&rig->bench, FIRST_FACTORY_BAD + 1, 0, 1), -EINVAL);
    cr_expect_eq(rig->bench.flash->ops->mark_bad(rig->bench.flash, FIRST_FACTORY_BAD), 0);
    cr_expect_eq(chip_bench_stats(&rig->bench).page_programs, 0);
    spi_rig_free(rig);
}

Test(spi_nand, a_mark_left_in_the_cache_does_not_reach_the_next_page)
{
    struct spi_rig *rig = open_preset();
    struct tephra_flash *flash = rig->bench.flash;
    uint8_t raw[PAGE + 128];
    cr_assert_eq(erase_block(&rig->bench, 1), 0);
    cr_assert_eq(flash->ops->is_bad(flash, FIRST_FACTORY_BAD), 1);
    cr_assert_eq(program_pages(&rig->bench, 1, 0, 1), 0);
    cr_assert_eq(rig->driver->ops->read_raw(rig->driver, 1, 0, raw), 0);
    cr_expect(bytes_are_blank(raw + PAGE, 8));
    cr_expect_not(bytes_are_blank(raw + PAGE + 8, 24), "the raw page lacks its parity");
    spi_rig_free(rig);
}

Test(spi_nand, part_of_a_page_is_not_programmed)
{
    struct spi_rig *rig = open_preset();
    const uint8_t data[PAGE] = {0};
    cr_expect_eq(rig->bench.flash->ops->program(rig->bench.flash, 1, 0, data, PAGE / 2), -EINVAL);
    cr_expect_eq(rig->bench.flash->ops->program(rig->bench.flash, 1, PAGE / 2, data, PAGE), -EINVAL);
    spi_rig_free(rig);
}

Test(spi_nand, a_chip_that_no_part_resembles_has_no_simulation)
{
    struct chip_bench bench = chip_bench_open(BENCH_NAND);
    struct tephra_flash *flash;
    struct tephra_error error;
    cr_expect_eq(device_attach(bench.chip, "sim:", false, &flash, &error), -EOPNOTSUPP);
    expect_words(error, "without sim:");
    chip_bench_close(&bench);
}
