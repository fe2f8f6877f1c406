#include "hal/blank.h"
#include "tests/hal/drivers/findings.h"
#include "tests/hal/drivers/spi_rig.h"

enum { PAGE = 2048, FIRST_FACTORY_BAD = 5 };

static struct spi_rig *open_preset(void)
{
    struct spi_rig *rig = spi_rig_for_nand("nand-128m", NULL);
    cr_assert_eq(spi_rig_open(rig, ""), 0, "%s", rig->error.text);
    return rig;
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
