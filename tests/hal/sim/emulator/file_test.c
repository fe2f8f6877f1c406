/* An emulated chip in a file: its format, and what it shares with other processes. */
#include "tests/hal/sim/emulator/bench.h"

#include "hal/host_file.h"
#include "hal/size.h"
#include "tests/support/conformance.h"
#include "tests/support/dice.h"
#include "tests/support/run.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>
#include <zlib.h>

TestSuite(chip_file, .init = scratch_enter, .fini = scratch_leave);

static void create(const char *chip)
{
    struct chip_spec spec;
    struct tephra_error error;
    cr_assert(chip_spec_parse(chip, &spec, &error) == 0 && chip_create("chip", &spec, NULL, &error) == 0,
              "%s", error.text);
}

static struct chip_bench open_bench(bool read_only)
{
    struct chip_bench bench;
    struct tephra_error error;
    const struct tephra_device_options options = {.read_only = read_only};
    cr_assert_eq(tephra_device_open("chip", &options, &bench.flash, &error), 0, "%s", error.text);
    bench.chip = device_chip(bench.flash);
    bench.page = chip_spec(bench.chip)->program_size;
    return bench;
}

static void expect_refusal(int code, const char *words)
{
    struct tephra_flash *flash;
    struct tephra_error error;
    cr_assert_eq(tephra_device_open("chip", NULL, &flash, &error), code, "%s", words);
    expect_words(error, "chip: ");
    expect_words(error, words);
}

static void put_bytes(uint64_t offset, const void *bytes, size_t length)
{
    int file = open("chip", O_WRONLY | O_CREAT, 0600);
    cr_assert_eq(host_file_write(file, offset, bytes, length), 0);
    close(file);
}

static void put_number(uint64_t offset, uint32_t number)
{
    const uint8_t bytes[] = {(uint8_t)number, (uint8_t)(number >> 8), (uint8_t)(number >> 16),
                             (uint8_t)(number >> 24)};
    put_bytes(offset, bytes, sizeof bytes);
}

static void read_header(uint8_t header[512])
{
    int file = open("chip", O_RDONLY);
    cr_assert_eq(host_file_read(file, 0, header, 512), 512);
    close(file);
}

static void mend_crc(void)
{
    uint8_t header[512];
    read_header(header);
    put_number(508, (uint32_t)crc32(0, header, 508));
}

/* Written from docs/emulator.md, and not by the emulator. Never change it: old files must stay readable. */
Test(chip_file, version_1_reads_as_documented)
{
    const uint32_t header[] = {1,   TEPHRA_NAND, CHIP_CODE_BCH, 0,  512, 2048, 4, 0, 16, 512, 0,  0,  1000, 8,
                               512, 512,         514,           14, 0,   512,  2, 0, 10, 20,  30, 40, 0};
    const uint64_t words = 512, records = 2560, data = 4096, spare = data + 4 * 2048;
    put_bytes(0, "tephrafs chip\r\n", 16);
    for (size_t i = 0; i < COUNT_OF(header); i++)
        put_number(16 + 4 * i, header[i]);
    put_bytes(256, "nand:size=8K,block=2K,page=512", 31);
    cr_assert_eq(truncate("chip", (off_t)spare + 4 * 4 * 16), 0);
    mend_crc();
    for (uint32_t word = 0; word < 8; word++)
        put_number(words + 8 * word, 100 + word);
    put_number(words + 8 * 42, 3);              /* always-flip */
    put_number(records + 48 * 1 + 4, 77);       /* Block 1's erase count... */
    put_number(records + 48 * 1 + 12, 2 * 512); /* ...its fill... */
    put_number(records + 48 * 1 + 16, 1 + 1);   /* ...and page 1 stores its spare bytes. */
    put_number(records + 48 * 3, 1);            /* Block 3 is bad from the factory. */

    struct chip_bench twin = chip_bench_open("nand:size=8K,block=2K,page=512");
    uint8_t raw[528];
    cr_assert_eq(program_pages(&twin, 1, 0, 3), 0);
    for (uint32_t page = 0; page < 3; page++) {
        cr_assert_eq(chip_read_page(twin.chip, 1, page, raw), 0);
        put_bytes(data + 2048 + 512 * page, raw, 512);
        if (page == 1)
            put_bytes(spare + 4 * 16 + 16 * page, raw + 512, 16);
    }
    chip_bench_close(&twin);

    struct chip_bench bench = open_bench(false);
    struct chip_stats stats = chip_bench_stats(&bench);
    cr_assert(stats.page_reads == 100 && stats.page_programs == 101 && stats.block_erases == 102);
    cr_assert(stats.bytes_read == 103 && stats.bytes_programmed == 104 && stats.nanoseconds == 105);
    cr_assert(stats.violations == 106 && stats.power_cuts == 107 && stats.erase_max == 77);
    cr_assert(erase_block(&bench, 0) == 0 && chip_now(bench.chip) == 30 && bench.flash->endurance == 1000);
    expect_pages(&bench, 1, "ccee");
    cr_assert(read_page(&bench, 1, 0) == 3 && bench.flash->ops->is_bad(bench.flash, 3) == 1);
    tephra_device_close(bench.flash);
}

Test(chip_file, the_largest_chip_is_sparse_and_conforms)
{
    create("vvdn-512g");
    struct stat status;
    cr_assert_eq(stat("chip", &status), 0);
    cr_assert((uint64_t)status.st_size > 512 * GIB && (uint64_t)status.st_blocks * 512 <= 4 * MIB);
    struct chip_bench bench = open_bench(false);
    conformance_check(bench.flash);
    tephra_device_close(bench.flash);
    bench = open_bench(true);
    conformance_check_read_only(bench.flash);
    tephra_device_close(bench.flash);
}

Test(chip_file, creating_never_overwrites_and_leaves_nothing_when_it_fails)
{
    struct chip_spec spec;
    struct tephra_error error;
    cr_assert_eq(chip_spec_parse(BENCH_NOR, &spec, NULL), 0);
    cr_assert_eq(chip_create("chip", &spec, &(struct chip_factory){.bad_count = 99}, &error), -EINVAL);
    must_run("test ! -e chip; echo precious > chip");
    cr_assert_eq(chip_create("chip", &spec, NULL, &error), -EEXIST);
    expect_words(error, "chip: already exists");
    must_print("precious", "cat chip");
}

/* Runs `work` on the chip in a process of its own, and returns its wait status. */
static int in_child(void (*work)(const struct chip_bench *bench))
{
    struct chip_bench bench = open_bench(false);
    pid_t child = fork();
    if (child == 0) {
        work(&bench);
        _exit(0);
    }
    int status;
    cr_assert_eq(waitpid(child, &status, 0), child);
    tephra_device_close(bench.flash);
    return status;
}

static void write_and_die(const struct chip_bench *bench)
{
    if (erase_block(bench, 0) == 0 && program_pages(bench, 0, 0, 3) == 0)
        (void)raise(SIGKILL);
}

Test(chip_file, data_counters_and_time_survive_kill_9)
{
    create(BENCH_NAND);
    cr_assert(WIFSIGNALED(in_child(write_and_die)));
    struct chip_bench bench = open_bench(true);
    struct chip_stats stats = chip_bench_stats(&bench);
    cr_assert(stats.block_erases == 1 && stats.page_programs == 3 && stats.erase_max == 1);
    cr_assert_eq(stats.nanoseconds, (3500 + 3 * 300) * MICROSECOND + 6 * 25600);
    expect_pages(&bench, 0, "ccce");
    tephra_device_close(bench.flash);
}

Test(chip_file, a_cut_ends_the_process_once)
{
    create(BENCH_NAND);
    struct chip *watched;
    cr_assert_eq(device_watch("sim:chip,nosync", &watched, NULL), 0);
    cr_assert_eq(chip_inject_all(watched, (const char *const[]){"cut-after=2", "tear=fades"}, 2, NULL), 0);
    chip_close(watched);
    int status = in_child(write_and_die);
    cr_assert(WIFEXITED(status) && WEXITSTATUS(status) == CHIP_CUT_EXIT_STATUS);
    const char *const openings[] = {"cce", "cxe"};
    for (size_t i = 0; i < COUNT_OF(openings); i++) {
        struct chip_bench bench = open_bench(true);
        expect_pages(&bench, 0, openings[i]);
        tephra_device_close(bench.flash);
    }
    cr_assert(WIFSIGNALED(in_child(write_and_die)));
}

Test(chip_file, a_watcher_needs_no_lock_and_acts_at_once)
{
    create(BENCH_NAND);
    struct chip_bench user = open_bench(false), watcher;
    cr_assert_eq(device_watch("chip", &watcher.chip, NULL), 0);
    cr_assert_eq(program_pages(&user, 0, 0, 2), 0);
    cr_assert(chip_bench_stats(&watcher).page_programs == 2 && chip_bench_stats(&watcher).page_reads == 0);
    chip_bench_inject(&watcher, "kill-page=0:1");
    chip_bench_inject(&watcher, "fail-block=0");
    expect_pages(&user, 0, "cx");
    cr_assert_eq(erase_block(&user, 0), -EIO);
    tephra_device_close(user.flash);

    user = open_bench(true);
    cr_assert(read_page(&user, 0, 0) == 0 && chip_bench_stats(&watcher).page_reads == 3);
    cr_assert(chip_erase(user.chip, 1) == -EROFS && chip_inject(user.chip, "none", NULL) == -EROFS);
    tephra_device_close(user.flash);
    chip_close(watcher.chip);
}

Test(chip_file, any_changed_byte_of_the_header_is_damage)
{
    create(BENCH_NAND);
    uint8_t header[512];
    read_header(header);
    for (size_t i = 0; i < sizeof header; i++) {
        put_bytes(i, &(uint8_t){header[i] ^ 0x10}, 1);
        expect_refusal(-EUCLEAN, "header is damaged");
        put_bytes(i, &header[i], 1);
    }
}

Test(chip_file, a_cut_off_or_newer_file_says_so)
{
    create(BENCH_NAND);
    put_number(16, 2);
    mend_crc();
    expect_refusal(-EOPNOTSUPP, "version 2");
    put_number(16, 1);
    put_bytes(256, "\033", 1);
    mend_crc();
    expect_refusal(-EUCLEAN, "its name is not text");
    put_bytes(256, "n", 1);
    mend_crc();
    must_run("truncate -s -1 chip");
    expect_refusal(-EUCLEAN, "cut off: the file has 544767 of its 544768 bytes");
    must_run("truncate -s 100 chip");
    expect_refusal(-EUCLEAN, "cut off within its header");
}

Test(chip_file, a_chip_that_is_not_its_preset_reaches_no_model)
{
    create(BENCH_NAND);
    put_bytes(256, "nand-128m", 10);
    mend_crc();
    struct tephra_flash *flash;
    struct tephra_error error;
    cr_assert_eq(tephra_device_open("sim:chip", NULL, &flash, &error), -EUCLEAN);
    expect_words(error, "not the nand-128m that it claims to be");
}

/* Any result will do but a host error, which would mean a stray access. The sanitizers see the others. */
static void exercise(struct chip *chip)
{
    const struct chip_spec *spec = chip_spec(chip);
    uint8_t data[2 * CHIP_PAGE_SIZE_MAX] = {0};
    for (uint32_t block = 0; block < 2; block++) {
        cr_assert_neq(chip_read_bytes(chip, block, 1, data, spec->program_size), -ECOMM);
        for (uint32_t page = 0; page < 3; page++) {
            cr_assert_neq(chip_read_page(chip, block, page, data), -ECOMM);
            cr_assert_neq(chip_program_page(chip, block, page, data), -ECOMM);
            cr_assert_neq(
                chip_program_bytes(chip, block, page * spec->program_size, data, spec->program_size), -ECOMM);
        }
        cr_assert_neq(chip_erase(chip, block), -ECOMM);
    }
}

Test(chip_file, nonsense_behind_a_good_crc_is_refused_or_harmless)
{
    const char *const chips[] = {BENCH_NOR, BENCH_MLC, "fmc-4g:blocks=9"};
    const uint32_t values[] = {0, 1, 2, 3, 511, 2048, 8192, 1U << 16, 1U << 31, UINT32_MAX};
    unsigned opened = 0, refused = 0;
    for (uint64_t seed = 0; seed < 300; seed++) {
        struct dice dice = {seed};
        create(chips[seed % COUNT_OF(chips)]);
        put_number(20 + 4 * dice_below(&dice, 26), values[dice_below(&dice, COUNT_OF(values))]);
        mend_crc();
        for (int i = 0; i < 8; i++) {
            /* The faults, but for the cut, which would end the test; and two blocks' records. */
            put_number(512 + 8 * 33 + 4 * dice_below(&dice, 26), values[dice_below(&dice, COUNT_OF(values))]);
            put_number(2560 + 4 * dice_below(&dice, 24), values[dice_below(&dice, COUNT_OF(values))]);
        }
        struct chip *chip;
        int result = chip_open("chip", false, &chip, NULL);
        cr_assert(result == 0 || result == -EUCLEAN, "seed %d gave %d", (int)seed, result);
        if (result == 0) {
            exercise(chip);
            chip_close(chip);
        }
        opened += result == 0;
        refused += result != 0;
        cr_assert_eq(unlink("chip"), 0);
    }
    cr_assert(opened > 50 && refused > 50);
}
