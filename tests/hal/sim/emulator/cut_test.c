#include "tests/hal/sim/emulator/bench.h"

#include <stdio.h>

#define SEEDS 40

/* Programs `page` pages of block 0, and tears the next. */
static struct chip_bench torn_program(const char *chip, uint32_t page, enum chip_tear tear, uint64_t seed)
{
    struct chip_bench bench = chip_bench_open(chip);
    chip_seed(bench.chip, seed);
    chip_arm_cut(bench.chip, page, tear);
    cr_assert_eq(program_pages(&bench, 0, 0, page + 2), -ENODEV);
    chip_power_up(bench.chip);
    return bench;
}

/* Programs two pages of block 0, and tears its erase. */
static struct chip_bench torn_erase(const char *chip, enum chip_tear tear)
{
    struct chip_bench bench = chip_bench_open(chip);
    chip_arm_cut(bench.chip, 2, tear);
    cr_assert_eq(program_pages(&bench, 0, 0, 2), 0);
    cr_assert_eq(erase_block(&bench, 0), -ENODEV);
    chip_power_up(bench.chip);
    return bench;
}

/* Reads a page twice, and once more after another power-up. NOR shows an ECC error as noise. */
static void expect_ageing(const struct chip_bench *bench, uint32_t page, enum chip_tear tear,
                          const char *expected)
{
    chip_power_up(bench->chip);
    for (size_t i = 0; i < 3; i++) {
        if (i == 2)
            chip_power_up(bench->chip);
        bool has_ecc = bench->flash->scrub_threshold > 0;
        cr_assert_eq(look_at(bench, 0, page), expected[i] == 'x' && !has_ecc ? 'n' : expected[i],
                     "read %zu after %s on %s", i, chip_tear_name(tear), chip_spec(bench->chip)->name);
    }
}

static void expect_an_erase_to_heal(struct chip_bench *bench)
{
    cr_assert_eq(erase_block(bench, 0), 0);
    cr_assert_eq(program_pages(bench, 0, 0, 2), 0);
    chip_power_up(bench->chip);
    expect_pages(bench, 0, "ccee");
    chip_bench_close(bench);
}

static const char *const single_level_chips[] = {BENCH_NOR, BENCH_NAND, "fmc-4g:blocks=16"};

Test(power_cut, each_way_of_tearing_a_program_shows_as_named)
{
    const char *const ageing[CHIP_TEAR_COUNT] = {
        [CHIP_TEAR_NOTHING] = "eee",    [CHIP_TEAR_ALL] = "ccc",         [CHIP_TEAR_PART] = "xxx",
        [CHIP_TEAR_NOISE] = "nnn",      [CHIP_TEAR_ECC_ERROR] = "xxx",   [CHIP_TEAR_HEADER] = "nnn",
        [CHIP_TEAR_READS_ONCE] = "cxx", [CHIP_TEAR_FADES] = "ccx",       [CHIP_TEAR_VANISHES] = "cce",
        [CHIP_TEAR_EMERGES] = "eec",    [CHIP_TEAR_LOOKS_ERASED] = "eee"};
    for (size_t chip = 0; chip < 2; chip++) {
        for (enum chip_tear tear = 0; tear < CHIP_TEAR_COUNT; tear++) {
            if (!ageing[tear])
                continue;
            struct chip_bench bench = torn_program(single_level_chips[chip], 1, tear, 1);
            cr_assert(look_at(&bench, 0, 0) == 'c' && look_at(&bench, 0, 2) == 'e');
            expect_ageing(&bench, 1, tear, ageing[tear]);
            cr_assert_eq(program_pages(&bench, 0, 1, 1), tear == CHIP_TEAR_NOTHING ? 0 : -EINVAL);
            expect_an_erase_to_heal(&bench);
        }
    }
}

Test(power_cut, each_way_of_tearing_an_erase_shows_as_named)
{
    const char *const ageing[CHIP_TEAR_COUNT] = {
        [CHIP_TEAR_NOTHING] = "ccc",     [CHIP_TEAR_ALL] = "eee",      [CHIP_TEAR_NOISE] = "nnn",
        [CHIP_TEAR_ECC_ERROR] = "xxx",   [CHIP_TEAR_HEADER] = "ccc",   [CHIP_TEAR_READS_ONCE] = "exx",
        [CHIP_TEAR_FADES] = "eex",       [CHIP_TEAR_VANISHES] = "eec", [CHIP_TEAR_EMERGES] = "cce",
        [CHIP_TEAR_LOOKS_ERASED] = "eee"};
    for (size_t chip = 0; chip < 2; chip++) {
        for (enum chip_tear tear = 0; tear < CHIP_TEAR_COUNT; tear++) {
            if (!ageing[tear])
                continue;
            struct chip_bench bench = torn_erase(single_level_chips[chip], tear);
            expect_ageing(&bench, 0, tear, ageing[tear]);
            cr_assert_eq(program_pages(&bench, 0, 0, 1), tear == CHIP_TEAR_ALL ? 0 : -EINVAL);
            expect_an_erase_to_heal(&bench);
        }
    }
}

Test(power_cut, a_cut_erase_leaves_a_header_over_noise_or_a_blank_start)
{
    struct chip_bench bench = torn_erase(BENCH_NOR, CHIP_TEAR_HEADER);
    expect_pages(&bench, 0, "cnnnnnnnnnnnnnnn");
    chip_bench_close(&bench);
    bench = torn_erase(BENCH_NAND, CHIP_TEAR_PART);
    expect_pages(&bench, 0, "ece");
    cr_assert_eq(program_pages(&bench, 0, 2, 1), -EINVAL);
    chip_bench_close(&bench);
}

Test(power_cut, part_of_a_nor_program_is_a_prefix)
{
    struct chip_bench bench = torn_program(BENCH_NOR, 0, CHIP_TEAR_PART, 1);
    uint8_t found[256], expected[256];
    page_contents(0, 0, expected, sizeof expected);
    cr_assert_eq(bench.flash->ops->read(bench.flash, 0, 0, found, sizeof found), 0);
    size_t done = 0;
    while (done < sizeof found && found[done] == expected[done])
        done++;
    cr_assert(done > 0 && done < sizeof found);
    memset(expected + done, 0xFF, sizeof expected - done);
    cr_assert_arr_eq(found, expected, sizeof found);
    chip_bench_close(&bench);
}

Test(power_cut, unstable_cells_read_differently_each_time)
{
    struct chip_bench bench = torn_program(BENCH_NAND, 0, CHIP_TEAR_UNSTABLE, 1);
    char looks[SEEDS + 1] = "";
    for (size_t i = 0; i < SEEDS; i++)
        looks[i] = look_at(&bench, 0, 0);
    cr_assert(strchr(looks, 'c') && strchr(looks, 'e') && strchr(looks, 'x'), "%s", looks);
    chip_bench_close(&bench);
}

Test(power_cut, an_ecc_error_is_one_even_to_a_weak_code)
{
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct chip_bench bench =
            torn_program("nand:size=64K,block=16K,page=512,ecc=1", 0, CHIP_TEAR_ECC_ERROR, seed);
        cr_assert_eq(look_at(&bench, 0, 0), 'x', "seed %d", (int)seed);
        chip_bench_close(&bench);
    }
}

Test(power_cut, an_earlier_weak_page_stays_lost_after_a_second_cut)
{
    struct chip_bench bench = torn_program(BENCH_NAND, 1, CHIP_TEAR_READS_ONCE, 1);
    expect_pages(&bench, 0, "cce");
    chip_arm_cut(bench.chip, 0, CHIP_TEAR_FADES);
    cr_assert_eq(program_pages(&bench, 0, 2, 1), -ENODEV);
    chip_power_up(bench.chip);
    expect_pages(&bench, 0, "cxce");
    chip_bench_close(&bench);
}

Test(power_cut, every_call_fails_until_the_power_is_back)
{
    struct chip_bench bench = chip_bench_open(BENCH_NAND);
    struct tephra_flash *flash = bench.flash;
    chip_bench_inject(&bench, "cut-after=2");
    chip_bench_inject(&bench, "tear=nothing");
    cr_assert(erase_block(&bench, 0) == 0 && program_pages(&bench, 0, 0, 1) == 0 &&
              chip_has_power(bench.chip));
    cr_assert_eq(flash->ops->mark_bad(flash, 1), -ENODEV);
    cr_assert(read_page(&bench, 0, 0) == -ENODEV && erase_block(&bench, 0) == -ENODEV);
    cr_assert(program_pages(&bench, 0, 1, 1) == -ENODEV && flash->ops->barrier(flash) == -ENODEV);
    cr_assert(flash->ops->is_bad(flash, 1) == -ENODEV && !chip_has_power(bench.chip));
    chip_power_up(bench.chip);
    cr_assert(program_pages(&bench, 0, 1, 9) == 0 && flash->ops->is_bad(flash, 1) == 0);
    cr_assert_eq(chip_bench_stats(&bench).power_cuts, 1);
    chip_bench_close(&bench);
}

Test(power_cut, mlc_loses_earlier_pages_but_only_within_the_pair_distance)
{
    unsigned ruined[6] = {0};
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct chip_bench bench = torn_program(BENCH_MLC, 6, CHIP_TEAR_NOISE, seed);
        for (uint32_t page = 0; page < 6; page++)
            ruined[page] += look_at(&bench, 0, page) != 'c';
        chip_bench_close(&bench);
    }
    for (uint32_t page = 0; page < 6; page++)
        cr_assert(page < 3 ? ruined[page] == 0 : ruined[page] > 0 && ruined[page] < SEEDS, "page %u", page);
}

Test(power_cut, ruin_chooses_the_paired_pages)
{
    const char *const cases[][3] = {{"ruin=all", "tear=all", "ccxxxce"},
                                    {"ruin=none", "tear=noise", "cccccne"}};
    for (size_t i = 0; i < 2; i++) {
        struct chip_bench bench = chip_bench_open(BENCH_MLC);
        cr_assert_eq(chip_inject_all(bench.chip, cases[i], 2, NULL), 0);
        chip_bench_inject(&bench, "cut-after=5");
        cr_assert_eq(program_pages(&bench, 0, 0, 7), -ENODEV);
        chip_power_up(bench.chip);
        expect_pages(&bench, 0, cases[i][2]);
        chip_bench_close(&bench);
    }
}

/* What is left of unsynced programs in block 0, an erase of block 1, and both in block 2. */
static void lose_unsynced(const char *chip, uint64_t seed, bool armed, char looks[8])
{
    struct chip_bench bench = chip_bench_open(chip);
    chip_seed(bench.chip, seed);
    chip_bench_inject(&bench, armed ? "lose-unsynced=1" : "lose-unsynced=0");
    for (uint32_t block = 0; block < 4; block++)
        cr_assert_eq(program_pages(&bench, block, 0, 2), 0);
    cr_assert_eq(bench.flash->ops->barrier(bench.flash), 0);
    cr_assert(program_pages(&bench, 0, 2, 1) == 0 && erase_block(&bench, 1) == 0);
    cr_assert(erase_block(&bench, 2) == 0 && program_pages(&bench, 2, 0, 1) == 0);
    chip_cut_power(bench.chip);
    chip_power_up(bench.chip);
    expect_pages(&bench, 0, "cc");
    expect_pages(&bench, 3, "cc");
    cr_assert_eq(look_at(&bench, 2, 1), 'e');
    (void)snprintf(looks, 8, "%c%c%c", look_at(&bench, 0, 2), look_at(&bench, 1, 1), look_at(&bench, 2, 0));
    chip_bench_close(&bench);
}

Test(power_cut, only_a_barrier_makes_writes_safe)
{
    for (size_t chip = 0; chip < sizeof single_level_chips / sizeof *single_level_chips; chip++) {
        unsigned lost[3] = {0};
        for (uint64_t seed = 0; seed < SEEDS; seed++) {
            char looks[8];
            lose_unsynced(single_level_chips[chip], seed, false, looks);
            cr_assert_str_eq(looks, "cec");
            lose_unsynced(single_level_chips[chip], seed, true, looks);
            for (size_t i = 0; i < 3; i++)
                lost[i] += looks[i] != "cec"[i];
        }
        for (size_t i = 0; i < 3; i++)
            cr_assert(lost[i] > 0 && lost[i] < SEEDS);
    }
}

Test(power_cut, the_seed_decides_all_of_a_cut)
{
    char all[SEEDS + 1] = "";
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        uint8_t raw[2][6][2048 + 64];
        for (size_t run = 0; run < 2; run++) {
            struct chip_bench bench = torn_program(BENCH_MLC, 5, CHIP_TEAR_RANDOM, seed);
            for (uint32_t page = 0; page < 6; page++)
                cr_assert_eq(chip_read_page(bench.chip, 0, page, raw[run][page]), 0);
            all[seed] = look_at(&bench, 0, 5);
            chip_bench_close(&bench);
        }
        cr_assert_arr_eq(raw[0], raw[1], sizeof raw[0]);
    }
    cr_assert(strchr(all, 'c') && strchr(all, 'e') && strchr(all, 'x') && strchr(all, 'n'), "%s", all);
}

Test(power_cut, a_fingerprint_tells_blocks_apart_just_if_they_may_read_differently)
{
    struct chip_bench fading = torn_program(BENCH_NOR, 1, CHIP_TEAR_FADES, 1);
    struct chip_bench alike = torn_program(BENCH_NOR, 1, CHIP_TEAR_FADES, 2);
    struct chip_bench whole = torn_program(BENCH_NOR, 1, CHIP_TEAR_ALL, 1);
    const uint64_t unread = chip_fingerprint(fading.chip, 0), sound = chip_fingerprint(whole.chip, 0);
    cr_assert_eq(chip_fingerprint(alike.chip, 0), unread);
    cr_assert_neq(sound, unread);

    expect_pages(&fading, 0, "cc");
    cr_assert_neq(chip_fingerprint(fading.chip, 0), unread);

    cr_assert_eq(erase_block(&fading, 0), 0);
    cr_assert_eq(program_pages(&fading, 0, 0, 2), 0);
    cr_assert_eq(chip_fingerprint(fading.chip, 0), sound);
    cr_assert_eq(chip_poke(fading.chip, 0, 300, "\0\0", 2), 0);
    cr_assert_neq(chip_fingerprint(fading.chip, 0), sound);
    chip_bench_close(&fading);
    chip_bench_close(&alike);
    chip_bench_close(&whole);
}
