#include "hal/blank.h"
#include "hal/drivers/mtd/mtd.h"
#include "hal/drivers/mtd/names.h"
#include "tests/hal/drivers/fake_mtd.h"
#include "tests/hal/drivers/findings.h"
#include "tests/support/conformance.h"
#include "tests/support/dice.h"

struct mtd_rig {
    struct fake_mtd fake;
    struct driver_request request;
    struct driver *driver;
    struct chip_bench bench; /* Its flash is the driver's. */
    struct tephra_error error;
};

static struct mtd_rig rig_for(const char *chip)
{
    return (struct mtd_rig){.fake = fake_mtd_new(chip)};
}

static int try_open(struct mtd_rig *rig, const char *settings)
{
    const struct kernel kernel = fake_linux_kernel(&rig->fake.base);
    cr_assert_eq(settings_parse(settings, &rig->request.settings, NULL), 0);
    rig->request.clock = chip_clock(rig->fake.direct.chip);
    const int result = mtd_open(&kernel, FAKE_MTD_NUMBER, &rig->request, &rig->driver, &rig->error);
    rig->bench = rig->fake.direct;
    rig->bench.flash = (struct tephra_flash *)rig->driver;
    return result;
}

static void open_driver(struct mtd_rig *rig)
{
    cr_assert_eq(try_open(rig, ""), 0, "%s", rig->error.text);
}

static void finish(struct mtd_rig *rig)
{
    if (rig->driver)
        rig->driver->ops->close(rig->driver);
    cr_expect_eq(rig->fake.base.open_count, 0);
    cr_expect_eq(chip_violations(rig->fake.direct.chip), 0, "%s", chip_last_violation(rig->fake.direct.chip));
    chip_bench_close(&rig->fake.direct);
}

static void expect_refusal(struct mtd_rig *rig, int code, const char *words)
{
    cr_assert_eq(try_open(rig, ""), code);
    expect_words(rig->error, words);
    finish(rig);
}

Test(mtd, conforms_with_and_without_memread)
{
    static const char *const chips[] = {BENCH_NOR, "nor:size=1M,block=64K,page=16",
                                        "nor:size=33792,block=4224,page=528", BENCH_NAND,
                                        "nand:size=8G,block=256K,page=4K"};
    for (size_t i = 0; i < 2 * COUNT_OF(chips); i++) {
        struct mtd_rig rig = rig_for(chips[i / 2]);
        rig.fake.lacks_memread = i % 2;
        open_driver(&rig);
        const struct tephra_flash *direct = rig.fake.direct.flash;
        cr_assert_arr_eq(&rig.bench.flash->geometry, &direct->geometry, sizeof direct->geometry);
        cr_expect_eq(rig.bench.flash->fails_silently, direct->geometry.type == TEPHRA_NOR);
        conformance_check(rig.bench.flash);
        cr_expect_gt(chip_block_info(rig.bench.chip, direct->geometry.block_count - 1).erase_count, 0);
        cr_expect_eq(findings_of_selftest(rig.driver, 2, 2).result, 0);
        finish(&rig);
    }
}

Test(mtd, a_power_cut_spares_the_pages_before_it)
{
    for (unsigned run = 0; run < 2 * CHIP_TEAR_COUNT; run++) {
        struct mtd_rig rig = rig_for(run % 2 ? BENCH_NAND : BENCH_NOR);
        open_driver(&rig);
        cr_assert_eq(erase_block(&rig.bench, 1), 0);
        cr_assert_eq(program_pages(&rig.bench, 1, 0, 2), 0);
        cr_assert_eq(rig.bench.flash->ops->barrier(rig.bench.flash), 0);
        chip_arm_cut(rig.bench.chip, 0, (enum chip_tear)(run / 2));
        const int result = program_pages(&rig.bench, 1, 2, 1);
        cr_assert(result < 0 && result != -EIO, "a power cut gave %d", result);

        rig.driver->ops->close(rig.driver);
        chip_power_up(rig.bench.chip);
        open_driver(&rig);
        expect_pages(&rig.bench, 1, "cc");
        finish(&rig);
    }
}

Test(mtd, lost_data_is_reported_with_and_without_memread)
{
    for (int old = 0; old <= 1; old++) {
        struct mtd_rig rig = rig_for(BENCH_NAND);
        rig.fake.lacks_memread = old;
        open_driver(&rig);
        cr_assert_eq(program_pages(&rig.bench, 1, 0, 3), 0);
        chip_bench_inject(&rig.bench, "kill-page=1:1");
        expect_pages(&rig.bench, 1, "cxce");

        uint8_t found[3][2048], last[2048];
        page_contents(1, 2, last, sizeof last);
        cr_expect_eq(rig.bench.flash->ops->read(rig.bench.flash, 1, 0, found, sizeof found), -EBADMSG);
        cr_expect_arr_eq(found[2], last, sizeof last);
        expect_words(findings_of_describe(rig.driver),
                     "mtd_name=data\necc_strength=8\ncorrected_bits=0\necc_failures=");
        finish(&rig);
    }
}

Test(mtd, an_open_device_no_longer_needs_sysfs)
{
    struct mtd_rig rig = rig_for(BENCH_NAND);
    fake_linux_add_file(&rig.fake.base, FAKE_MTD_ATTRIBUTE("type"), "nand\n");
    open_driver(&rig);
    rig.fake.base.file_count = 0;
    expect_words(findings_of_describe(rig.driver), "mtd_name=data\nmtd_type=nand\n");
    finish(&rig);
}

Test(mtd, corrections_are_counted_as_well_as_the_kernel_allows)
{
    struct mtd_rig rig = rig_for(BENCH_NAND);
    open_driver(&rig);
    cr_assert_eq(program_pages(&rig.bench, 1, 0, 1), 0);
    cr_expect_eq(rig.bench.flash->scrub_threshold, 6);
    chip_bench_inject(&rig.bench, "always-flip=1");
    cr_expect_eq(read_page(&rig.bench, 1, 0), 1);
    rig.fake.lacks_statistics = true;
    cr_expect_eq(read_page(&rig.bench, 1, 0), 6);
    rig.fake.lacks_memread = true;
    cr_expect_eq(read_page(&rig.bench, 1, 0), 4, "one in each of four steps");
    chip_bench_inject(&rig.bench, "always-flip=3");
    cr_expect_eq(read_page(&rig.bench, 1, 0), 8, "never more than the strength");
    finish(&rig);
}

Test(mtd, only_wear_blames_a_block)
{
    static const int errors[][2] = {
        {-ETIMEDOUT, -ETIMEDOUT}, {-ENODEV, -ENODEV}, {-EROFS, -EROFS}, {-ENOMEM, -ECOMM}};
    struct mtd_rig rig = rig_for(BENCH_NAND);
    open_driver(&rig);
    chip_bench_inject(&rig.bench, "fail-block=1");
    cr_expect_eq(program_pages(&rig.bench, 1, 0, 1), -EIO);
    cr_expect_eq(erase_block(&rig.bench, 1), -EIO);
    cr_expect_eq(rig.bench.flash->ops->mark_bad(rig.bench.flash, 1), 0);
    cr_expect_eq(erase_block(&rig.bench, 1), -EINVAL);
    for (size_t i = 0; i < COUNT_OF(errors); i++) {
        rig.fake.base.failure = errors[i][0];
        cr_expect_eq(program_pages(&rig.bench, 2, 0, 1), errors[i][1]);
        cr_expect_eq(erase_block(&rig.bench, 2), errors[i][1]);
    }
    rig.fake.base.failure = -EIO;
    cr_expect_eq(read_page(&rig.bench, 2, 0), -ECOMM);
    finish(&rig);
}

Test(mtd, a_chosen_lock_is_lifted_only_if_asked_and_only_in_the_window)
{
    struct mtd_rig rig = rig_for(BENCH_NOR);
    rig.fake.locked_blocks = 0xFF;
    rig.request.offset = 2 * 4096;
    rig.request.size = 4 * 4096;
    cr_assert_eq(try_open(&rig, ""), -EROFS);
    expect_words(rig.error, "locked: block 2");
    rig.fake.locks_are_pinned = true;
    cr_assert_eq(try_open(&rig, "unlock"), -EROFS);
    expect_words(rig.error, "cannot be unlocked");
    rig.fake.locks_are_pinned = false;
    cr_assert_eq(try_open(&rig, "unlock"), 0);
    cr_expect_eq(rig.fake.locked_blocks, 0xC3);

    rig.fake.locked_blocks = 0xFF;
    cr_expect_eq(erase_block(&rig.bench, 2), -EROFS);
    cr_expect_eq(program_pages(&rig.bench, 2, 0, 1), -EROFS);
    finish(&rig);
}

Test(mtd, a_wrong_offset_or_size_unlocks_nothing)
{
    static const uint64_t parts[][2] = {{4096 + 1, 4096}, {4096, 1 << 20}};
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) {
        struct mtd_rig rig = rig_for(BENCH_NOR);
        rig.fake.locked_blocks = 0xFF;
        rig.request.offset = parts[i][0];
        rig.request.size = parts[i][1];
        cr_expect_eq(try_open(&rig, "unlock"), -EINVAL);
        cr_expect_eq(rig.fake.locked_blocks, 0xFF);
        finish(&rig);
    }
}

Test(mtd, a_lock_from_power_up_is_lifted)
{
    struct mtd_rig rig = rig_for(BENCH_NOR);
    rig.fake.locked_blocks = 0xFFFF;
    rig.fake.info.flags |= MTD_POWERUP_LOCK;
    open_driver(&rig);
    cr_expect_eq(rig.fake.locked_blocks, 0);
    finish(&rig);
}

Test(mtd, a_read_only_partition_opens_only_for_reading)
{
    struct mtd_rig rig = rig_for(BENCH_NAND);
    rig.fake.base.refuses_writers = true;
    cr_expect_eq(try_open(&rig, ""), -EACCES, "while the partition is writable, the file's mode is to blame");
    fake_linux_add_file(&rig.fake.base, FAKE_MTD_ATTRIBUTE("flags"), "0x0\n");
    cr_expect_eq(try_open(&rig, ""), -EROFS);
    expect_words(rig.error, "locked");
    rig.request.read_only = true;
    open_driver(&rig);
    conformance_check_read_only(rig.bench.flash);
    finish(&rig);
}

Test(mtd, mlc_is_refused_unless_it_emulates_slc)
{
    struct mtd_rig rig = rig_for(BENCH_MLC);
    cr_assert_eq(try_open(&rig, ""), -EOPNOTSUPP);
    expect_words(rig.error, "MLC");
    rig.fake.info.flags |= MTD_SLC_ON_MLC_EMULATION;
    open_driver(&rig);
    cr_expect_eq(rig.bench.flash->geometry.type, TEPHRA_NAND);
    finish(&rig);
}

Test(mtd, in_slc_mode_an_uncorrectable_page_is_reported_and_the_others_are_read)
{
    struct mtd_rig rig = rig_for(BENCH_MLC);
    rig.fake.info.flags |= MTD_SLC_ON_MLC_EMULATION;
    open_driver(&rig);
    cr_assert_eq(program_pages(&rig.bench, 1, 0, 3), 0);
    chip_bench_inject(&rig.bench, "kill-page=1:1");
    expect_pages(&rig.bench, 1, "cxce");

    uint8_t found[3][2048], last[2048];
    memset(found, 0xFF, sizeof found);
    page_contents(1, 2, last, sizeof last);
    cr_expect_eq(rig.bench.flash->ops->read(rig.bench.flash, 1, 0, found, sizeof found), -EBADMSG);
    cr_expect_not(bytes_are_blank(found[1], sizeof found[1]), "what was not read must not pass for erased");
    cr_expect_arr_eq(found[2], last, sizeof last);
    finish(&rig);
}

Test(mtd, eio_from_a_device_that_does_not_answer_blames_no_block)
{
    for (int nand = 0; nand <= 1; nand++) {
        struct mtd_rig rig = rig_for(nand ? BENCH_NAND : BENCH_NOR);
        open_driver(&rig);
        rig.fake.bus_is_down = true;
        cr_expect_eq(erase_block(&rig.bench, 1), -ECOMM);
        cr_expect_eq(program_pages(&rig.bench, 1, 0, 1), -ECOMM);
        rig.fake.bus_is_down = false;
        conformance_check(rig.bench.flash);
        finish(&rig);
    }
}

Test(mtd, a_write_that_a_lock_swallowed_is_not_a_success)
{
    struct mtd_rig rig = rig_for(BENCH_NOR);
    rig.fake.locks_are_silent = true;
    open_driver(&rig);
    rig.fake.locked_blocks = 1 << 2;
    cr_expect_eq(erase_block(&rig.bench, 2), -EROFS);
    cr_expect_eq(program_pages(&rig.bench, 2, 0, 1), -EROFS);
    finish(&rig);
}

Test(mtd, a_lock_that_lifts_only_as_a_whole_is_lifted)
{
    struct mtd_rig rig = rig_for(BENCH_NOR);
    rig.fake.locked_blocks = 0x0F;
    rig.fake.unlocks_only_all = true;
    cr_assert_eq(try_open(&rig, "unlock"), 0, "%s", rig.error.text);
    cr_expect_eq(rig.fake.locked_blocks, 0);
    finish(&rig);
}

Test(mtd, memory_without_an_erase_is_filled_with_ones)
{
    struct mtd_rig rig = rig_for(BENCH_NOR);
    rig.fake.info.flags |= MTD_NO_ERASE;
    open_driver(&rig);
    conformance_check(rig.bench.flash);
    finish(&rig);
}

static int open_with_regions(const uint32_t sizes[3], const uint32_t blocks[3])
{
    struct mtd_rig rig = rig_for("nor:size=1M,block=256K");
    fake_linux_add_file(&rig.fake.base, FAKE_MTD_ATTRIBUTE("numeraseregions"), "3\n");
    memcpy(rig.fake.region_sizes, sizes, sizeof rig.fake.region_sizes);
    memcpy(rig.fake.region_blocks, blocks, sizeof rig.fake.region_blocks);
    const int result = try_open(&rig, "");
    finish(&rig);
    return result;
}

Test(mtd, small_sectors_are_accepted_if_they_make_up_whole_blocks)
{
    const uint32_t sizes[] = {4 << 10, 224 << 10, 256 << 10};
    cr_expect_eq(open_with_regions(sizes, (uint32_t[]){8, 1, 3}), 0);
    cr_expect_eq(open_with_regions(sizes, (uint32_t[]){72, 1, 2}), 0);
    cr_expect_eq(open_with_regions(sizes, (uint32_t[]){16, 2, 2}), -EOPNOTSUPP,
                 "a sector lies in two blocks");
}

Test(mtd, what_cannot_hold_a_volume_is_refused)
{
    struct mtd_rig rig = rig_for(BENCH_NOR);
    fake_linux_add_file(&rig.fake.base, FAKE_MTD_ATTRIBUTE("numeraseregions"), "2\n");
    rig.fake.region_sizes[0] = 4096;
    rig.fake.region_sizes[1] = 1024;
    expect_refusal(&rig, -EOPNOTSUPP, "differ in size");

    rig = rig_for(BENCH_NOR);
    rig.fake.info.erasesize = 0;
    expect_refusal(&rig, -EOPNOTSUPP, "not raw flash");

    rig = rig_for(BENCH_NOR);
    fake_linux_add_file(&rig.fake.base, FAKE_MTD_ATTRIBUTE("size"), "large\n");
    expect_refusal(&rig, -ENODEV, "sysfs");

    rig = rig_for(BENCH_NOR);
    rig.fake.base.failure = -ENOTTY;
    expect_refusal(&rig, -ENODEV, "not an MTD device");
}

static int number_of_name(struct fake_linux *fake, const char *name)
{
    const struct kernel kernel = fake_linux_kernel(fake);
    uint32_t number = 0;
    const int result = mtd_number_of_name(&kernel, name, &number, NULL);
    return result < 0 ? result : (int)number;
}

Test(mtd, a_name_must_match_one_device_whole)
{
    struct fake_linux fake = {0};
    cr_expect_eq(number_of_name(&fake, "data"), -ENODEV);
    fake_linux_add_file(&fake, "/proc/mtd", "%s",
                        "dev:    size   erasesize  name\n"
                        "mtd0: 00040000 00010000 \"data2\"\n"
                        "mtd1: 00040000 00010000 \"twin\"\n"
                        "mtd2: 00040000 00010000 \"twin\"\n"
                        "mtd7: 00040000 00010000 \"a \"quoted\" one\"\n"
                        "mtd12: 100000000 00010000 \"data\"\n");
    cr_expect_eq(number_of_name(&fake, "data"), 12);
    cr_expect_eq(number_of_name(&fake, "a \"quoted\" one"), 7);
    cr_expect_eq(number_of_name(&fake, "twin"), -ENOTUNIQ);
    cr_expect_eq(number_of_name(&fake, "dat"), -ENODEV);
    cr_expect_eq(number_of_name(&fake, ""), -ENODEV);
}

Test(mtd, a_path_must_be_the_character_device)
{
    uint32_t number = 0;
    cr_expect(mtd_number_of_path("/dev/mtd12", &number, NULL) == 0 && number == 12);
    cr_expect_eq(mtd_number_of_path("/dev/mtdblock9999", &number, NULL), -EINVAL);
    cr_expect_eq(mtd_number_of_path("/dev/mtd9999ro", &number, NULL), -EINVAL);
    cr_expect_eq(mtd_number_of_path("/dev/mtd4294967299", &number, NULL), -EINVAL);
}
