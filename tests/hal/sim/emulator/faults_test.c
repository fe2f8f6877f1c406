#include "tests/hal/sim/emulator/bench.h"

#include <stdio.h>

Test(chip_faults, a_block_whose_program_fails_stays_bad_and_readable)
{
    struct chip_bench bench = chip_bench_open(BENCH_NAND);
    cr_assert_eq(program_pages(&bench, 0, 0, 2), 0);
    chip_bench_inject(&bench, "program-fail=1");
    cr_assert_eq(program_pages(&bench, 0, 2, 2), -EIO);
    chip_bench_inject(&bench, "none");
    cr_assert(program_pages(&bench, 0, 3, 1) == -EIO && erase_block(&bench, 0) == -EIO);
    expect_pages(&bench, 0, "ccxe");
    cr_assert_eq(bench.flash->ops->is_bad(bench.flash, 0), 0);
    cr_assert_eq(program_pages(&bench, 1, 0, 1), 0);
    struct chip_stats stats = chip_bench_stats(&bench);
    cr_assert(stats.bad_blocks == 1 && stats.violations == 0);
    chip_bench_close(&bench);
}

Test(chip_faults, erases_fail_as_often_as_asked)
{
    struct chip_bench bench = chip_bench_open("nor:size=4M,block=4K");
    chip_bench_inject(&bench, "erase-fail=0.25");
    uint32_t failures = 0;
    for (uint32_t block = 0; block < 1024; block++) {
        cr_assert_eq(program_pages(&bench, block, 0, 1), 0);
        int result = erase_block(&bench, block);
        expect_pages(&bench, block, result == -EIO ? "c" : "e");
        failures += result == -EIO;
    }
    cr_assert(failures > 200 && failures < 312, "%u", failures);
    cr_assert_eq(chip_bench_stats(&bench).bad_blocks, failures);
    chip_bench_close(&bench);
}

Test(chip_faults, blocks_wear_out_at_about_their_endurance)
{
    struct chip_bench bench = chip_bench_open(BENCH_NAND);
    chip_bench_inject(&bench, "endurance=100");
    uint32_t lives[16];
    for (uint32_t block = 0; block < 16; block++) {
        for (lives[block] = 0; lives[block] < 200 && erase_block(&bench, block) == 0;)
            lives[block]++;
        cr_assert(lives[block] >= 90 && lives[block] <= 110, "%u", lives[block]);
        cr_assert_eq(program_pages(&bench, block, 0, 1), -EIO);
    }
    cr_assert_arr_neq(lives, lives + 8, sizeof lives / 2);
    chip_bench_close(&bench);
}

Test(chip_faults, a_false_success_changes_nothing_and_breaks_no_rule)
{
    const char *const chips[] = {BENCH_NAND, BENCH_NOR};
    for (size_t i = 0; i < 2; i++) {
        struct chip_bench bench = chip_bench_open(chips[i]);
        cr_assert(program_pages(&bench, 0, 0, 1) == 0 && program_pages(&bench, 1, 0, 1) == 0);
        chip_bench_inject(&bench, "false-success=1");
        cr_assert(program_pages(&bench, 0, 1, 1) == 0 && erase_block(&bench, 1) == 0);
        cr_assert_eq(bench.flash->fails_silently, bench.flash->geometry.type == TEPHRA_NOR);
        chip_bench_inject(&bench, "none");
        cr_assert(program_pages(&bench, 0, 2, 1) == 0 && program_pages(&bench, 1, 0, 2) == 0);
        expect_pages(&bench, 0, "cec");
        expect_pages(&bench, 1, "ce");
        cr_assert(erase_block(&bench, 1) == 0 && program_pages(&bench, 1, 0, 2) == 0);
        expect_pages(&bench, 1, "cc");
        cr_assert_eq(chip_violations(bench.chip), 0);
        chip_bench_close(&bench);
    }
}

Test(chip_faults, an_unsteady_page_fails_half_its_reads_until_it_is_erased)
{
    const char *const chips[] = {BENCH_NAND, BENCH_NOR};
    for (size_t i = 0; i < 2; i++) {
        struct chip_bench bench = chip_bench_open(chips[i]);
        cr_assert_eq(program_pages(&bench, 1, 0, 3), 0);
        chip_bench_inject(&bench, "unsteady-page=1:1");
        unsigned good = 0;
        for (unsigned reads = 0; reads < 200; reads++) {
            good += look_at(&bench, 1, 1) == 'c';
            cr_assert(look_at(&bench, 1, 0) == 'c' && look_at(&bench, 1, 2) == 'c');
        }
        cr_assert(good > 70 && good < 130, "%u", good);
        cr_assert(erase_block(&bench, 1) == 0 && program_pages(&bench, 1, 0, 3) == 0);
        for (unsigned reads = 0; reads < 20; reads++)
            expect_pages(&bench, 1, "ccc");
        chip_bench_close(&bench);
    }
}

Test(chip_faults, a_burst_of_time_outs_strikes_once_with_or_without_effect)
{
    struct chip_bench bench = chip_bench_open(BENCH_NAND);
    chip_bench_inject(&bench, "timeout-acts=none");
    chip_bench_inject(&bench, "timeout-burst=3");
    chip_bench_inject(&bench, "timeout-after=1");
    cr_assert_eq(program_pages(&bench, 0, 0, 1), 0);
    cr_assert_eq(program_pages(&bench, 0, 1, 1), -ETIMEDOUT);
    cr_assert_eq(erase_block(&bench, 0), -ETIMEDOUT);
    cr_assert_eq(bench.flash->ops->barrier(bench.flash), -ETIMEDOUT);
    expect_pages(&bench, 0, "ce");

    chip_bench_inject(&bench, "timeout-acts=all");
    chip_bench_inject(&bench, "timeout-after=0");
    cr_assert_eq(program_pages(&bench, 0, 1, 1), -ETIMEDOUT);
    cr_assert_eq(read_page(&bench, 0, 0), -ETIMEDOUT);
    cr_assert_eq(bench.flash->ops->is_bad(bench.flash, 0), -ETIMEDOUT);
    expect_pages(&bench, 0, "cce");
    cr_assert_eq(chip_bench_stats(&bench).bad_blocks, 0);
    chip_bench_close(&bench);
}

Test(chip_faults, a_power_up_ends_a_burst_of_time_outs)
{
    struct chip_bench bench = chip_bench_open(BENCH_NOR);
    chip_bench_inject(&bench, "timeout-burst=100");
    chip_bench_inject(&bench, "timeout-after=0");
    cr_assert_eq(read_page(&bench, 0, 0), -ETIMEDOUT);
    chip_power_up(bench.chip);
    cr_assert_eq(read_page(&bench, 0, 0), 0);
    chip_bench_close(&bench);
}

Test(chip_faults, calls_time_out_as_often_as_asked)
{
    struct chip_bench bench = chip_bench_open(BENCH_NOR);
    chip_bench_inject(&bench, "timeout=0.25");
    unsigned timeouts = 0;
    for (unsigned reads = 0; reads < 1024; reads++)
        timeouts += read_page(&bench, 0, 0) == -ETIMEDOUT;
    cr_assert(timeouts > 200 && timeouts < 312, "%u", timeouts);
    chip_bench_close(&bench);
}

Test(chip_faults, each_ecc_corrects_its_strength_and_no_more)
{
    const char *const chips[] = {BENCH_NAND, "nand-128m", "fmc-4g:blocks=16", "vvdn-512g:blocks=16"};
    const int strengths[] = {8, 14, 2, 16};
    for (size_t i = 0; i < 4; i++) {
        struct chip_bench bench = chip_bench_open(chips[i]);
        cr_assert_eq(program_pages(&bench, 0, 0, 1), 0);
        for (int flips = 0; flips <= strengths[i] + 1; flips++) {
            char fault[32];
            (void)snprintf(fault, sizeof fault, "always-flip=%d", flips);
            chip_bench_inject(&bench, fault);
            cr_assert_eq(read_page(&bench, 0, 0), flips <= strengths[i] ? flips : -EBADMSG, "%s", chips[i]);
            expect_pages(&bench, 0, flips <= strengths[i] ? "ce" : "xx");
        }
        chip_bench_close(&bench);
    }
}

Test(chip_faults, bits_flip_as_often_as_asked)
{
    struct chip_bench bench = chip_bench_open(BENCH_NOR);
    chip_bench_inject(&bench, "bitflip=0.01");
    unsigned flips[8] = {0};
    for (uint32_t block = 0; block < 16; block++) {
        uint8_t data[4096];
        cr_assert_eq(bench.flash->ops->read(bench.flash, block, 0, data, sizeof data), 0);
        for (size_t bit = 0; bit < 8 * sizeof data; bit++)
            flips[bit % 8] += !(data[bit / 8] >> bit % 8 & 1);
    }
    for (size_t bit = 0; bit < 8; bit++)
        cr_assert(flips[bit] > 555 && flips[bit] < 755, "%u flips of about 655", flips[bit]);
    chip_bench_close(&bench);
}

Test(chip_faults, random_flips_pass_through_the_decoder_and_do_not_stay)
{
    struct chip_bench bench = chip_bench_open("nand-128m");
    cr_assert_eq(program_pages(&bench, 0, 0, 2), 0);
    chip_bench_inject(&bench, "bitflip=1e-3");
    cr_assert_gt(read_page(&bench, 0, 0), 1);
    expect_pages(&bench, 0, "cce");
    chip_bench_inject(&bench, "bitflip=0.02");
    expect_pages(&bench, 0, "xxx");
    chip_bench_inject(&bench, "bitflip=0");
    cr_assert_eq(read_page(&bench, 0, 0), 0);
    chip_bench_close(&bench);
}

Test(chip_faults, flips_in_erased_pages_spare_the_programmed_ones)
{
    struct chip_bench nand = chip_bench_open(BENCH_NAND), nor = chip_bench_open(BENCH_NOR);
    chip_bench_inject(&nand, "erased-bitflip=5e-4");
    cr_assert(read_page(&nand, 0, 0) > 0 && look_at(&nand, 0, 0) == 'e');
    cr_assert(program_pages(&nand, 0, 0, 1) == 0 && read_page(&nand, 0, 0) == 0);
    chip_bench_inject(&nor, "erased-bitflip=0.01");
    cr_assert_eq(program_pages(&nor, 0, 0, 1), 0);
    expect_pages(&nor, 0, "cn");
    chip_bench_close(&nand);
    chip_bench_close(&nor);
}

Test(chip_faults, reading_one_page_disturbs_its_block_until_it_is_erased)
{
    struct chip_bench bench = chip_bench_open(BENCH_NAND);
    cr_assert(program_pages(&bench, 0, 0, 2) == 0 && program_pages(&bench, 1, 0, 1) == 0);
    chip_bench_inject(&bench, "read-disturb=10");
    for (int reads = 0; reads < 90; reads++)
        cr_assert_eq(read_page(&bench, 0, 0), reads / 10);
    cr_assert(read_page(&bench, 0, 1) == -EBADMSG && read_page(&bench, 1, 0) == 0);
    cr_assert(erase_block(&bench, 0) == 0 && program_pages(&bench, 0, 0, 1) == 0);
    cr_assert_eq(read_page(&bench, 0, 0), 0);
    chip_bench_close(&bench);
}

Test(chip_faults, the_wrong_ecc_hides_pages_and_marks_no_block)
{
    struct chip_bench bench = chip_bench_open(BENCH_NAND);
    cr_assert_eq(program_pages(&bench, 0, 0, 2), 0);
    chip_bench_inject(&bench, "wrong-ecc=1");
    expect_pages(&bench, 0, "xxx");
    cr_assert_eq(bench.flash->ops->is_bad(bench.flash, 0), 0);
    chip_bench_inject(&bench, "wrong-ecc=written");
    expect_pages(&bench, 0, "xxe");
    chip_bench_inject(&bench, "none");
    expect_pages(&bench, 0, "cce");
    chip_bench_close(&bench);
}

Test(chip_faults, a_killed_page_is_dead_until_its_block_is_erased)
{
    const char *const cases[][2] = {{BENCH_NAND, "cxcx"}, {BENCH_NOR, "cncn"}};
    for (size_t i = 0; i < 2; i++) {
        struct chip_bench bench = chip_bench_open(cases[i][0]);
        cr_assert(program_pages(&bench, 2, 0, 3) == 0 && program_pages(&bench, 3, 0, 3) == 0);
        const char *const faults[] = {"kill-page=2:1", "kill-page=2:3", "kill-page=3:1", "kill-page=3:3"};
        cr_assert_eq(chip_inject_all(bench.chip, faults, 4, NULL), 0);
        expect_pages(&bench, 2, cases[i][1]);
        cr_assert(erase_block(&bench, 2) == 0 && program_pages(&bench, 2, 0, 3) == 0);
        expect_pages(&bench, 2, "ccce");
        expect_pages(&bench, 3, cases[i][1]);
        chip_bench_close(&bench);
    }
}

static void append_fault(void *context, const char *fault)
{
    struct tephra_error *list = context;
    size_t used = strlen(list->text);
    (void)snprintf(list->text + used, sizeof list->text - used, "%s ", fault);
}

static void expect_armed(const struct chip_bench *bench, const char *expected)
{
    struct tephra_error list = {""};
    chip_list_faults(bench->chip, append_fault, &list);
    cr_assert_str_eq(list.text, expected);
}

Test(chip_faults, armed_faults_list_as_they_were_given)
{
    struct chip_bench bench = chip_bench_open(BENCH_NAND);
    const char *const faults[] = {"cut-after=1", "ruin=all",     "none",        "cut-after=5",
                                  "tear=fades",  "bitflip=1e-6", "endurance=7", "kill-page=3:4"};
    cr_assert_eq(chip_inject_all(bench.chip, faults, 8, NULL), 0);
    cr_assert_eq(program_pages(&bench, 0, 0, 2), 0);
    expect_armed(&bench, "cut-after=3 tear=fades endurance=7 bitflip=1e-06 kill-page=3:4 ");
    cr_assert_eq(chip_inject_all(bench.chip, faults, 3, NULL), 0);
    expect_armed(&bench, "");
    chip_bench_close(&bench);
}

Test(chip_faults, one_wrong_fault_arms_none)
{
    const char *const cases[][2] = {
        {"bitflop=1", "choose from none, cut-after"},
        {"", "timeout-acts, seed"},
        {"bitflip", "probability"},
        {"bitflip=1.5", "probability"},
        {"bitflip=-0.1", "probability"},
        {"bitflip=nan", "probability"},
        {"bitflip=0.1x", "probability"},
        {"cut-after=-1", "whole number"},
        {"cut-after=18446744073709551615", "whole number"},
        {"tear=badly", "choose from random, nothing"},
        {"kill-page=3", "0:0 to 15:15"},
        {"kill-page=16:0", "0:0 to 15:15"},
        {"kill-page=0:16", "0:0 to 15:15"},
        {"kill-page=:", "0:0 to 15:15"},
        {"fail-block=16", "from 0 to 15"},
        {"wrong-ecc=1", "no ECC"},
    };
    struct chip_bench bench = chip_bench_open(BENCH_NOR);
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct tephra_error error;
        const char *const faults[] = {"endurance=1", "fail-block=0", cases[i][0]};
        cr_assert_eq(chip_inject_all(bench.chip, faults, 3, &error), -EINVAL, "%s", cases[i][0]);
        expect_words(error, cases[i][0]);
        expect_words(error, cases[i][1]);
    }
    expect_armed(&bench, "");
    cr_assert_eq(chip_bench_stats(&bench).bad_blocks, 0);
    chip_bench_close(&bench);
}

Test(chip_faults, the_list_of_dead_pages_has_an_end_and_reuses_its_room)
{
    struct chip_bench bench = chip_bench_open(BENCH_NAND);
    for (unsigned i = 0; i < 128; i++) {
        char fault[32];
        (void)snprintf(fault, sizeof fault, "kill-page=%u:%u", i / 16, i % 16);
        chip_bench_inject(&bench, fault);
    }
    struct tephra_error error;
    cr_assert_eq(chip_inject(bench.chip, "kill-page=9:0", &error), -EINVAL);
    expect_words(error, "at most 128");
    cr_assert_eq(erase_block(&bench, 0), 0);
    chip_bench_inject(&bench, "kill-page=9:0");
    expect_pages(&bench, 9, "xe");
    chip_bench_close(&bench);
}
