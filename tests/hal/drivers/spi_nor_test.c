#include "hal/size.h"
#include "tests/hal/drivers/findings.h"
#include "tests/hal/drivers/spi_rig.h"
#include "tests/support/conformance.h"

#define SMALL "nor:size=1M,block=4K"
#define LARGE "nor:size=32M,block=4K"

static struct spi_rig *rig_with(const char *chip, struct spi_nor_model_options options)
{
    if (options.id[0] == 0)
        memcpy(options.id, "\x5A\x01\x02", sizeof options.id);
    return spi_rig_for_nor(chip, options);
}

static struct spi_rig *open_with(const char *chip, struct spi_nor_model_options options, const char *settings)
{
    struct spi_rig *rig = rig_with(chip, options);
    cr_assert_eq(spi_rig_open(rig, settings), 0, "%s", rig->error.text);
    return rig;
}

Test(spi_nor, conforms)
{
    conformance_check_chip("nor:size=16M,block=4K", "sim:");
    conformance_check_chip("nor:size=3M,block=64K,page=16", "sim:");
    conformance_check_chip("nor:size=4G,block=256K", "sim:");
}

Test(spi_nor, each_kind_of_four_byte_address_reaches_the_last_block)
{
    static const char *const names[] = {"=4-byte opcodes", "=4-byte mode", "=4 bytes"};
    for (enum spi_nor_model_reach reach = 0; reach <= SPI_NOR_MODEL_ALWAYS; reach++) {
        struct spi_rig *rig =
            open_with(LARGE, (struct spi_nor_model_options){.reach = reach}, "transfer=100");
        const uint32_t last = rig->bench.flash->geometry.block_count - 1;
        expect_words(findings_of_describe(rig->driver), names[reach]);
        cr_assert_eq(program_pages(&rig->bench, last, 8, 1), 0);
        cr_expect(reach == SPI_NOR_MODEL_ALWAYS || spi_nor_model_can_boot(rig->model));

        uint8_t expected[256], stored[256];
        page_contents(last, 8, expected, sizeof expected);
        cr_assert_eq(chip_peek(rig->bench.chip, 32 * MIB / 4096 - 1, 8 * 256, stored, sizeof stored), 0);
        cr_expect_arr_eq(stored, expected, sizeof stored);
        conformance_check(rig->bench.flash);
        spi_rig_free(rig);
    }
}

Test(spi_nor, an_old_chip_is_known_by_its_id)
{
    struct spi_rig *rig =
        open_with("nor:size=4M,block=64K",
                  (struct spi_nor_model_options){.id = {0x01, 0x02, 0x15}, .lacks_sfdp = true}, "");
    expect_words(findings_of_describe(rig->driver), "part=Spansion S25FL-P\nid=01 02 15\nchip_bytes=4194304");
    conformance_check(rig->bench.flash);
    spi_rig_free(rig);
}

Test(spi_nor, an_unknown_chip_without_sfdp_is_refused)
{
    struct spi_rig *rig = rig_with(SMALL, (struct spi_nor_model_options){.lacks_sfdp = true});
    cr_expect_eq(spi_rig_open(rig, ""), -EMEDIUMTYPE);
    expect_words(rig->error, "5A 01 02");
    spi_rig_free(rig);
}

static int block_size_of_winbond(uint8_t size_log2, const char *settings)
{
    struct spi_rig *rig =
        rig_with(SMALL, (struct spi_nor_model_options){.id = {0xEF, 0x40, size_log2}, .lacks_sfdp = true});
    int result = spi_rig_open(rig, settings);
    if (result == 0)
        result = (int)rig->bench.flash->geometry.block_size;
    spi_rig_free(rig);
    return result;
}

Test(spi_nor, the_erase_is_the_largest_that_leaves_enough_blocks)
{
    cr_expect_eq(block_size_of_winbond(22, ""), 65536);
    cr_expect_eq(block_size_of_winbond(21, ""), 4096);
    cr_expect_eq(block_size_of_winbond(22, "erase=4K"), 4096);
    cr_expect_eq(block_size_of_winbond(21, "erase=64K"), 65536);
    cr_expect_eq(block_size_of_winbond(22, "erase=32K"), -EINVAL);
    cr_expect_eq(block_size_of_winbond(22, "page=24"), -EINVAL);
}

Test(spi_nor, an_sst26_is_unlocked_only_for_writing)
{
    struct spi_rig *rig =
        rig_with(SMALL, (struct spi_nor_model_options){.id = {0xBF, 0x26, 0x41}, .powers_up_locked = true});
    rig->request.read_only = true;
    cr_assert_eq(spi_rig_open(rig, ""), 0);
    cr_expect_eq(spi_rig_play(rig, "06, 02 00 00 00 =00, wait, 0B 00 00 00 00 <1"), 0xFF);
    rig->request.read_only = false;
    cr_assert_eq(spi_rig_open(rig, ""), 0);
    conformance_check(rig->bench.flash);
    spi_rig_free(rig);
}

Test(spi_nor, a_partly_protected_chip_needs_a_window)
{
    struct spi_rig *rig = rig_with(SMALL, (struct spi_nor_model_options){.protection = 0x04});
    cr_expect_eq(spi_rig_open(rig, ""), -EROFS);
    expect_words(rig->error, "locked");
    rig->request.size = 64 * KIB;
    cr_assert_eq(spi_rig_open(rig, ""), 0);
    cr_expect_eq(program_pages(&rig->bench, 0, 0, 1), -EROFS);
    cr_expect_eq(program_pages(&rig->bench, 1, 0, 1), 0);
    spi_rig_free(rig);
}

Test(spi_nor, an_ignored_write_is_told_from_a_failed_one)
{
    struct spi_rig *rig = open_with(SMALL, (struct spi_nor_model_options){0}, "");
    cr_assert_eq(program_pages(&rig->bench, 1, 15, 1), 0);
    rig->model->board.write_protected = true;
    cr_expect_eq(program_pages(&rig->bench, 1, 0, 1), -EROFS);
    cr_expect_eq(erase_block(&rig->bench, 1), -EROFS);
    rig->model->board.write_protected = false;
    chip_bench_inject(&rig->bench, "false-success=1");
    cr_expect_eq(program_pages(&rig->bench, 2, 0, 1), -EIO);
    cr_expect_eq(erase_block(&rig->bench, 1), -EIO);
    spi_rig_free(rig);
}

Test(spi_nor, a_mishap_at_any_message_is_named_and_costs_no_block)
{
    struct spi_rig *rig = open_with(SMALL, (struct spi_nor_model_options){0}, "");
    spi_rig_try_every_mishap(rig);
    spi_rig_free(rig);
}

Test(spi_nor, opening_says_whether_the_chip_is_missing_or_stuck)
{
    struct spi_rig *rig = rig_with(SMALL, (struct spi_nor_model_options){0});
    for (int low = 0; low <= 1; low++) {
        rig->model->board = (struct spi_board){.unplugged = true, .floats_low = low};
        cr_expect_eq(spi_rig_open(rig, ""), -ENODEV);
        expect_words(rig->error, "missing");
    }
    rig->model->board = (struct spi_board){.stuck = true};
    cr_assert_eq(spi_rig_play(rig, "06, 20 00 00 00"), 0);
    cr_expect_eq(spi_rig_open(rig, ""), -ETIMEDOUT);
    expect_words(rig->error, "stuck");
    spi_rig_free(rig);
}

Test(spi_nor, the_selftest_stays_in_its_block)
{
    struct spi_rig *rig = open_with(SMALL, (struct spi_nor_model_options){0}, "");
    const struct findings findings = findings_of_selftest(rig->driver, 7, 2);
    cr_expect_eq(findings.result, 0);
    expect_words(findings, "fast read=passed\nsmaller erases=skipped");
    cr_expect_eq(chip_block_info(rig->bench.chip, 7).erase_count, chip_bench_stats(&rig->bench).block_erases);
    spi_rig_free(rig);
}
