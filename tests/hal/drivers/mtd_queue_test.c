#include "fs/tephra.h"
#include "tests/hal/drivers/slow_mtd.h"
#include "tests/support/queue_conformance.h"
#include "tests/support/texture.h"

#include <dirent.h>
#include <stdlib.h>
#include <sys/stat.h>

TestSuite(mtd_queue, .timeout = 120);

static struct slow_mtd mtd;

static void submit(struct tephra_operation *operation, enum tephra_operation_type type, uint32_t block,
                   void *page)
{
    *operation = (struct tephra_operation){
        .size = sizeof *operation, .type = type, .block = block, .length = mtd.bench.page, .data = page};
    mtd.driver->queue->submit(mtd.driver->queue, operation);
}

static struct tephra_operation *reap(uint64_t nanoseconds)
{
    return mtd.driver->queue->reap(mtd.driver->queue, nanoseconds);
}

static void expect_next(const struct tephra_operation *operation, int result)
{
    cr_assert_eq(reap(TEPHRA_FOREVER), operation);
    cr_assert_eq(operation->result, result);
}

static void begin_long_erase(struct tephra_operation *erase, uint32_t block)
{
    slow_mtd_hold_erases(&mtd, true);
    submit(erase, TEPHRA_ERASE, block, NULL);
    while (!slow_mtd_is_erasing(&mtd))
        cr_assert_null(reap(MILLISECOND));
}

Test(mtd_queue, conforms)
{
    for (int is_nand = 0; is_nand <= 1; is_nand++) {
        slow_mtd_open(&mtd, is_nand ? BENCH_NAND : BENCH_NOR);
        queue_conformance_check(mtd.bench.flash, mtd.driver->queue);
        slow_mtd_close(&mtd);
    }
}

Test(mtd_queue, reads_of_other_blocks_pass_an_erase)
{
    for (int is_nand = 0; is_nand <= 1; is_nand++) {
        slow_mtd_open(&mtd, is_nand ? BENCH_NAND : BENCH_NOR);
        cr_assert(program_pages(&mtd.bench, 1, 0, 1) == 0 && program_pages(&mtd.bench, 2, 0, 1) == 0);
        struct tephra_operation erase, same_block, other_block;
        uint8_t erased[2048], found[2048], expected[2048];
        begin_long_erase(&erase, 1);
        expect_pages(&mtd.bench, 2, "c");
        submit(&same_block, TEPHRA_READ, 1, erased);
        submit(&other_block, TEPHRA_READ, 2, found);
        expect_next(&other_block, 0);
        page_contents(2, 0, expected, mtd.bench.page);
        cr_assert_arr_eq(found, expected, mtd.bench.page);
        cr_assert_null(reap(MILLISECOND));

        slow_mtd_hold_erases(&mtd, false);
        expect_next(&erase, 0);
        expect_next(&same_block, 0);
        memset(expected, 0xFF, sizeof expected);
        cr_assert_arr_eq(erased, expected, mtd.bench.page);
        slow_mtd_close(&mtd);
    }
}

Test(mtd_queue, a_call_takes_its_turn_on_its_own_block_and_starts_nothing_more)
{
    slow_mtd_open(&mtd, BENCH_NAND);
    struct tephra_operation erase, program, later;
    uint8_t page[2048];
    page_contents(1, 0, page, sizeof page);
    submit(&erase, TEPHRA_ERASE, 1, NULL);
    submit(&program, TEPHRA_PROGRAM, 1, page);
    submit(&later, TEPHRA_ERASE, 2, NULL);
    cr_assert_eq(program_pages(&mtd.bench, 1, 1, 1), 0);
    expect_pages(&mtd.bench, 1, "cce");
    cr_assert_eq(slow_mtd_erases_begun(&mtd), 1);
    expect_next(&erase, 0);
    expect_next(&program, 0);
    expect_next(&later, 0);
    slow_mtd_close(&mtd);
}

/* After a failed program the thread reads the block, which here adds a failure to the ECC's totals. */
Test(mtd_queue, a_failing_block_is_not_blamed_on_another_that_is_read_meanwhile)
{
    slow_mtd_open(&mtd, BENCH_NAND);
    mtd.fake.lacks_memread = true;
    cr_assert(program_pages(&mtd.bench, 1, 0, 1) == 0 && program_pages(&mtd.bench, 2, 0, 1) == 0);
    chip_bench_inject(&mtd.bench, "kill-page=1:0");
    mtd.fake.locked_blocks = 1 << 1; /* NAND has no locks to ask about, so this is a plain EIO. */
    for (int round = 0; round < 200; round++) {
        struct tephra_operation erase;
        submit(&erase, TEPHRA_ERASE, 1, NULL);
        while (!reap(0))
            cr_assert_eq(read_page(&mtd.bench, 2, 0), 0);
        cr_assert_eq(erase.result, -EIO);
    }
    slow_mtd_close(&mtd);
}

static unsigned count_threads(void)
{
    DIR *tasks = opendir("/proc/self/task");
    cr_assert_not_null(tasks);
    unsigned count = 0;
    for (const struct dirent *task; (task = readdir(tasks));)
        count += task->d_name[0] != '.';
    (void)closedir(tasks);
    return count;
}

Test(mtd_queue, only_its_use_starts_a_thread_and_that_takes_no_signals)
{
    const unsigned threads = count_threads();
    slow_mtd_open(&mtd, BENCH_NAND);
    cr_assert(erase_block(&mtd.bench, 1) == 0 && program_pages(&mtd.bench, 1, 0, 1) == 0);
    cr_assert_eq(count_threads(), threads);
    struct tephra_operation erase;
    submit(&erase, TEPHRA_ERASE, 1, NULL);
    expect_next(&erase, 0);
    cr_assert_gt(count_threads(), threads);
    cr_assert_not(mtd.other_thread_takes_signals);
    slow_mtd_close(&mtd);
}

enum { FILE_SIZE = 200 * 1024 };

struct reader {
    struct tephra *fs;
    tephra_ino ino;
    const uint8_t *expected;
    unsigned reads;
};

static void expect_file(const struct reader *reader, tephra_ino ino)
{
    static uint8_t found[FILE_SIZE];
    cr_assert_eq(tephra_read(reader->fs, ino, 0, found, FILE_SIZE), FILE_SIZE);
    cr_assert_arr_eq(found, reader->expected, FILE_SIZE);
}

/* An erase ends only once the file has been read during it. */
static void read_during_erase(void *context)
{
    struct reader *reader = context;
    const bool is_erasing = slow_mtd_is_erasing(&mtd);
    if (is_erasing)
        expect_file(reader, reader->ino);
    reader->reads += is_erasing;
    slow_mtd_hold_erases(&mtd, !is_erasing);
}

static tephra_ino write_file(const struct reader *reader, const char *name)
{
    struct tephra_stat file;
    cr_assert_eq(
        tephra_create(reader->fs, TEPHRA_ROOT, name, &(struct tephra_new_file){.mode = S_IFREG}, &file), 0);
    cr_assert_eq(tephra_write(reader->fs, file.ino, 0, reader->expected, FILE_SIZE), FILE_SIZE);
    cr_assert_eq(tephra_sync(reader->fs), 0);
    return file.ino;
}

Test(mtd_queue, a_volume_is_read_while_its_write_waits_for_an_erase)
{
    uint8_t *noise = texture_make(TEXTURE_NOISE, 1, FILE_SIZE);
    const struct tephra_host host = tephra_system_host();
    for (int is_nand = 0; is_nand <= 1; is_nand++) {
        slow_mtd_open(&mtd, is_nand ? "nand:size=4M,block=64K,page=2K" : "nor:size=2M,block=64K");
        struct reader reader = {.expected = noise};
        cr_assert_eq(
            tephra_build(mtd.bench.flash, &host, &(struct tephra_format_options){0}, &reader.fs, NULL), 0);
        reader.ino = write_file(&reader, "old");
        cr_assert_eq(tephra_unmount(reader.fs), 0);

        const struct tephra_mount_options options = {.cache_size = 128 * 1024};
        cr_assert_eq(tephra_mount(mtd.bench.flash, &host, &options, &reader.fs, NULL), 0);
        cr_assert_eq(tephra_use_queue(reader.fs, mtd.driver->queue, 0), 0);
        tephra_on_wait(reader.fs, read_during_erase, &reader);
        slow_mtd_hold_erases(&mtd, true);
        const tephra_ino written = write_file(&reader, "new");
        cr_assert_gt(reader.reads, 0);
        tephra_on_wait(reader.fs, NULL, NULL);
        slow_mtd_hold_erases(&mtd, false);
        cr_assert_eq(tephra_unmount(reader.fs), 0);

        cr_assert_eq(tephra_mount(mtd.bench.flash, &host, NULL, &reader.fs, NULL), 0);
        expect_file(&reader, written);
        tephra_abandon(reader.fs);
        slow_mtd_close(&mtd);
    }
    free(noise);
}
