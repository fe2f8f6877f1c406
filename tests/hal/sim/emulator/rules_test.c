/* The chip with no fault armed: its rules, counters, time, raw pages, bad blocks and clones. */
#include "tests/hal/sim/emulator/bench.h"

#include "ecc/bch.h"
#include "ecc/reed_solomon.h"
#include "hal/blank.h"

static void expect_violation(const struct chip_bench *bench, int result, uint64_t count, const char *words)
{
    cr_assert_eq(result, -EINVAL, "%s", words);
    cr_assert_eq(chip_violations(bench->chip), count, "%s", words);
    cr_assert(strstr(chip_last_violation(bench->chip), words), "%s", chip_last_violation(bench->chip));
}

Test(chip_rules, nand_refuses_and_counts_each_broken_rule)
{
    struct chip_bench bench = chip_bench_open(BENCH_NAND);
    struct tephra_flash *flash = bench.flash;
    uint8_t data[4096] = {0};
    cr_assert_eq(program_pages(&bench, 1, 0, 2), 0);
    cr_assert_eq(flash->ops->mark_bad(flash, 2), 0);
    struct chip_stats before = chip_bench_stats(&bench);

    expect_violation(&bench, program_pages(&bench, 1, 1, 1), 1, "whose next is 2");
    expect_violation(&bench, program_pages(&bench, 1, 3, 1), 2, "whose next is 2");
    expect_violation(&bench, flash->ops->program(flash, 1, 4096, data, 100), 3, "not whole pages");
    expect_violation(&bench, flash->ops->program(flash, 1, 4097, data, 2048), 4, "not whole pages");
    expect_violation(&bench, program_pages(&bench, 2, 0, 1), 5, "marked bad");
    expect_violation(&bench, erase_block(&bench, 2), 6, "marked bad");
    expect_violation(&bench, erase_block(&bench, 16), 7, "outside the device");
    expect_violation(&bench, flash->ops->read(flash, 1, 32767, data, 2), 8, "outside the device");
    expect_violation(&bench, flash->ops->read(flash, 1, UINT32_MAX, data, 2), 9, "outside the device");
    expect_violation(&bench, chip_read_page(bench.chip, 1, 1U << 21, data), 10, "out of range");
    expect_violation(&bench, chip_program_bytes(bench.chip, 1, 4096, data, 1), 11, "by the page");

    struct chip_stats after = chip_bench_stats(&bench);
    cr_assert(after.page_programs == before.page_programs && after.nanoseconds == before.nanoseconds);
    expect_pages(&bench, 1, "ccee");
    chip_bench_close(&bench);
}

Test(chip_rules, nor_takes_any_order_but_no_byte_twice)
{
    struct chip_bench bench = chip_bench_open(BENCH_NOR);
    cr_assert_eq(program_pages(&bench, 0, 3, 1), 0);
    cr_assert_eq(program_pages(&bench, 0, 1, 1), 0);
    expect_violation(&bench, program_pages(&bench, 0, 2, 2), 1, "not erased");
    expect_pages(&bench, 0, "ecece");
    cr_assert_eq(erase_block(&bench, 0), 0);
    cr_assert_eq(program_pages(&bench, 0, 4, 1), 0);
    expect_pages(&bench, 0, "eeeece");
    cr_assert_eq(bench.flash->ops->mark_bad(bench.flash, 0), -EOPNOTSUPP);
    chip_bench_close(&bench);
}

Test(chip_rules, nor_cells_only_lose_bits)
{
    struct chip_bench bench = chip_bench_open("nor-4m");
    uint8_t bytes[4];
    cr_assert_eq(chip_program_bytes(bench.chip, 0, 5, "\x3C", 1), 0);
    cr_assert_eq(chip_program_bytes(bench.chip, 0, 5, "\x0F\x77", 2), 0);
    cr_assert_eq(chip_read_bytes(bench.chip, 0, 4, bytes, 4), 0);
    cr_assert_arr_eq(bytes, "\xFF\x0C\x77\xFF", 4);
    chip_bench_close(&bench);
}

Test(chip_rules, counts_and_time_are_exact)
{
    struct chip_bench bench = chip_bench_open("nand-128m");
    const struct chip_timings *timings = &chip_spec(bench.chip)->timings;
    uint8_t data[1024];
    cr_assert_eq(erase_block(&bench, 7), 0);
    cr_assert_eq(chip_now(bench.chip), 3500 * MICROSECOND);
    cr_assert_eq(erase_block(&bench, 7), 0);
    cr_assert_eq(program_pages(&bench, 7, 0, 3), 0);
    cr_assert_eq(bench.flash->ops->read(bench.flash, 7, 2000, data, sizeof data), 0);

    struct chip_stats stats = chip_bench_stats(&bench);
    cr_assert(stats.block_erases == 2 && stats.page_programs == 3 && stats.page_reads == 2);
    cr_assert(stats.bytes_programmed == 6144 && stats.bytes_read == 1024);
    cr_assert(stats.erase_min == 0 && stats.erase_max == 2);
    cr_assert_float_eq(stats.erase_mean, 2.0 / 1023, 1e-12);
    cr_assert_eq(stats.nanoseconds, (2 * 3500 + 3 * 300 + 2 * 25) * MICROSECOND + 7 * timings->kibibyte);
    struct clock clock = device_clock(bench.flash);
    clock_sleep(&clock, SECOND);
    cr_assert_eq(clock_now(&clock), stats.nanoseconds + SECOND);
    chip_bench_close(&bench);
}

Test(chip_rules, nor_counts_a_program_for_each_write_buffer)
{
    struct chip_bench bench = chip_bench_open("nor-4m");
    uint8_t zeros[264] = {0};
    cr_assert_eq(bench.flash->ops->program(bench.flash, 0, 252, zeros, sizeof zeros), 0);
    cr_assert_eq(chip_bench_stats(&bench).page_programs, 3);
    chip_bench_close(&bench);
}

Test(chip_rules, hidden_sectors_shift_the_numbers)
{
    struct chip_bench bench = chip_bench_open("nor-64m");
    cr_assert_eq(erase_block(&bench, 0), 0);
    cr_assert(chip_block_info(bench.chip, 0).erase_count == 0 &&
              chip_block_info(bench.chip, 2).erase_count == 1);
    chip_bench_close(&bench);
}

/* Programs a page directly, and gives it as the chip holds it. */
static void raw_page_of(const char *chip, uint8_t *contents, uint8_t *raw)
{
    struct chip_bench bench = chip_bench_open(chip);
    cr_assert_eq(program_pages(&bench, 1, 0, 1), 0);
    cr_assert_eq(device_read_raw(bench.flash, 1, 0, raw), 0);
    page_contents(1, 0, contents, bench.page);
    chip_bench_close(&bench);
}

Test(chip_rules, spi_nand_keeps_its_parity_in_the_spare_chunks)
{
    uint8_t contents[2048], raw[2176], message[516], parity[24];
    raw_page_of("nand-128m", contents, raw);
    struct bch *bch;
    cr_assert_eq(bch_create(sizeof message, 14, ECC_PORTABLE, &bch), 0);
    cr_assert_arr_eq(raw, contents, sizeof contents);
    for (size_t step = 0; step < 4; step++) {
        memset(message, 0xFF, sizeof message);
        memcpy(message, contents + 512 * step, 512);
        bch_encode(bch, message, parity);
        cr_assert(bytes_are_blank(raw + 2048 + 32 * step, 8));
        cr_assert_arr_eq(raw + 2056 + 32 * step, parity, sizeof parity);
    }
    bch_destroy(bch);
}

Test(chip_rules, the_fmc_interleaves_data_and_parity)
{
    uint8_t contents[8192], raw[8448], parity[4];
    raw_page_of("fmc-4g:blocks=16", contents, raw);
    struct reed_solomon *code;
    cr_assert_eq(reed_solomon_create(ECC_PORTABLE, &code), 0);
    for (size_t step = 0; step < 64; step++) {
        reed_solomon_encode(code, contents + 128 * step, parity);
        cr_assert_arr_eq(raw + 132 * step, contents + 128 * step, 128);
        cr_assert_arr_eq(raw + 132 * step + 128, parity, sizeof parity);
    }
    reed_solomon_destroy(code);
}

Test(chip_rules, raw_and_direct_pages_mix_in_one_block)
{
    struct chip_bench bench = chip_bench_open("nand-128m");
    uint8_t raw[2176], found[2176];
    memset(raw, 0xFF, sizeof raw);
    page_contents(0, 1, raw, 2048);
    chip_encode_page(bench.chip, raw);
    raw[100] ^= 3;
    raw[2050] = 0x5A;
    cr_assert_eq(program_pages(&bench, 0, 0, 1), 0);
    cr_assert_eq(chip_program_page(bench.chip, 0, 1, raw), 0);
    cr_assert_eq(program_pages(&bench, 0, 2, 1), 0);

    expect_pages(&bench, 0, "ccce");
    cr_assert(read_page(&bench, 0, 0) == 0 && read_page(&bench, 0, 1) == 2 && read_page(&bench, 0, 2) == 0);
    cr_assert_eq(chip_read_page(bench.chip, 0, 1, found), 0);
    cr_assert_arr_eq(found, raw, sizeof raw);
    chip_bench_close(&bench);
}

static void expect_factory_mark(const char *text, uint32_t block, uint32_t page, uint32_t column)
{
    struct chip *chip;
    uint8_t raw[RAW_PAGE_MAX];
    cr_assert_eq(chip_new(text, &(struct chip_factory){.bad_count = 1, .bad_blocks = &block}, &chip, NULL),
                 0);
    cr_assert_eq(chip_inject(chip, "bitflip=1", NULL), 0);
    cr_assert(chip_read_page(chip, block + 1, page, raw) == 0 && raw[column] == 0xFF && raw[0] == 0, "%s",
              text);
    cr_assert_eq(chip_inject(chip, "none", NULL), 0);
    cr_assert(chip_read_page(chip, block, page, raw) == 0 && raw[column] == 0 && raw[0] == 0xFF, "%s", text);
    cr_assert_eq(chip_erase(chip, block), -EINVAL);
    chip_close(chip);
}

Test(chip_rules, factory_marks_lie_where_the_real_ones_do)
{
    expect_factory_mark("nand-128m", 0, 0, 2048);
    expect_factory_mark("nand-128m", 2, 0, 2049);
    expect_factory_mark("fmc-4g", 0, 0, 8192);
    expect_factory_mark("fmc-4g", 7, 1, 8195);
    expect_factory_mark("vvdn-512g:blocks=16", 0, 0, 16384);
    expect_factory_mark("vvdn-512g:blocks=16", 1, 511, 16384);
}

Test(chip_rules, a_raw_mark_takes_on_a_programmed_block)
{
    struct chip_bench bench = chip_bench_open("nand-128m");
    uint8_t raw[2176];
    memset(raw, 0xFF, sizeof raw);
    raw[2048] = raw[2049] = 0;
    cr_assert_eq(program_pages(&bench, 4, 0, 2), 0);
    cr_assert_eq(chip_program_page(bench.chip, 4, 0, raw), 0);
    cr_assert_eq(bench.flash->ops->is_bad(bench.flash, 4), 1);
    cr_assert(chip_read_page(bench.chip, 4, 0, raw) == 0 && raw[2048] == 0);
    cr_assert_eq(chip_bench_stats(&bench).bad_blocks, 1);
    chip_bench_close(&bench);
}

static uint32_t bad_block_mask(uint64_t seed, uint32_t count)
{
    struct chip *chip;
    cr_assert_eq(chip_new(BENCH_NAND, &(struct chip_factory){.seed = seed, .bad_count = count}, &chip, NULL),
                 0);
    uint32_t mask = 0;
    for (uint32_t block = 0; block < 16; block++)
        mask |= (uint32_t)chip_block_info(chip, block).factory_bad << block;
    chip_close(chip);
    return mask;
}

Test(chip_rules, the_seed_picks_just_so_many_bad_blocks)
{
    uint32_t ever_bad = 0;
    for (uint64_t seed = 0; seed < 40; seed++) {
        uint32_t mask = bad_block_mask(seed, 5);
        cr_assert(__builtin_popcount(mask) == 5 && mask == bad_block_mask(seed, 5));
        ever_bad |= mask;
    }
    cr_assert_eq(ever_bad, 0xFFFF);

    struct chip *chip;
    struct tephra_error error;
    cr_assert_eq(chip_new(BENCH_NAND, &(struct chip_factory){.bad_count = 17}, &chip, &error), -EINVAL);
    expect_words(error, "more than the chip's 16");
    const struct chip_factory past_the_end = {.bad_count = 1, .bad_blocks = &(uint32_t){16}};
    cr_assert_eq(chip_new(BENCH_NAND, &past_the_end, &chip, &error), -EINVAL);
    expect_words(error, "past the chip's last, 15");
}

Test(chip_rules, a_poked_byte_escapes_the_ecc)
{
    struct chip_bench bench = chip_bench_open(BENCH_NAND);
    cr_assert_eq(program_pages(&bench, 0, 0, 2), 0);
    chip_arm_cut(bench.chip, 0, CHIP_TEAR_ECC_ERROR);
    cr_assert_eq(program_pages(&bench, 0, 2, 1), -ENODEV);
    chip_power_up(bench.chip);
    uint8_t byte;
    cr_assert_eq(chip_peek(bench.chip, 0, 2050, &byte, 1), 0);
    byte ^= 1;
    cr_assert_eq(chip_poke(bench.chip, 0, 2050, &byte, 1), 0);
    cr_assert_eq(chip_poke(bench.chip, 0, 4 * 2048 + 9, "", 1), 0);
    chip_bench_inject(&bench, "always-flip=1");
    expect_pages(&bench, 0, "cnxene");
    chip_bench_close(&bench);
}

Test(chip_rules, a_clone_is_a_snapshot)
{
    struct chip_bench bench = chip_bench_open(BENCH_NAND), copy = {.page = bench.page};
    cr_assert_eq(program_pages(&bench, 0, 0, 2), 0);
    cr_assert_eq(chip_clone(bench.chip, &copy.chip), 0);
    cr_assert_eq(device_attach(copy.chip, "", false, &copy.flash, NULL), 0);

    cr_assert_eq(chip_poke(bench.chip, 0, 0, "changed", 7), 0);
    cr_assert_eq(program_pages(&bench, 1, 0, 1), 0);
    cr_assert_eq(program_pages(&copy, 0, 2, 1), 0);
    expect_pages(&bench, 0, "nce");
    expect_pages(&copy, 0, "ccc");
    expect_pages(&copy, 1, "e");

    chip_cut_power(bench.chip);
    cr_assert_eq(chip_restore(bench.chip, copy.chip), 0);
    chip_bench_close(&copy);
    expect_pages(&bench, 0, "ccce");
    expect_pages(&bench, 1, "e");
    cr_assert_eq(chip_bench_stats(&bench).power_cuts, 0);

    struct chip_bench other = chip_bench_open(BENCH_NOR);
    cr_assert_eq(chip_restore(bench.chip, other.chip), -EINVAL);
    chip_bench_close(&other);
    chip_bench_close(&bench);
}
