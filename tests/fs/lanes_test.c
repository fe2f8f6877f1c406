/* What a volume gains from a device's queue, in modelled time and counts. tests/crash cuts its power. */
#include "hal/device.h"
#include "tests/support/dice.h"
#include "tests/support/fixture.h"
#include "tests/support/texture.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>

#define LARGE_WIDE_NOR "nor:size=16M,block=64K,lanes=4"
#define LARGE_WIDE_NAND "nand:size=16M,block=32K,page=512,lanes=4"
#define LARGE_WIDE_MLC "mlc:size=32M,block=128K,page=512,pair-distance=6,lanes=4"
static const char *const wide_chips[] = {LARGE_WIDE_NOR, LARGE_WIDE_NAND, LARGE_WIDE_MLC};

enum { REQUEST = 32 * KIB };

/* A volume with one file, and what that should hold. */
struct bench {
    struct fixture fixture;
    bool queued;
    tephra_ino ino;
    uint8_t *bytes;
    size_t size;
    struct dice dice;
};

static void mount(struct bench *bench)
{
    struct tephra_flash *device = bench->fixture.tap.below;
    const struct tephra_host host = bench->fixture.host.calls;
    cr_assert_eq(tephra_mount(device, &host, &bench->fixture.options, &bench->fixture.fs, NULL), 0);
    cr_assert_eq(tephra_use_queue(bench->fixture.fs, bench->queued ? tephra_device_queue(device) : NULL, 0),
                 0);
}

static void start(struct bench *bench, const char *chip, bool queued, unsigned percent)
{
    *bench = (struct bench){.queued = queued, .dice = {1}};
    fixture_init(&bench->fixture, &(struct trial){.chip = chip}, NULL);
    fixture_format(&bench->fixture, NULL);
    mount(bench);
    bench->size = (size_t)(fixture_free_bytes(&bench->fixture) * percent / 100 / REQUEST * REQUEST);
    bench->bytes = texture_make(TEXTURE_NOISE, 1, bench->size);
    struct tephra_stat file;
    cr_assert_eq(tephra_create(bench->fixture.fs, TEPHRA_ROOT, "file",
                               &(struct tephra_new_file){.mode = S_IFREG}, &file),
                 0);
    bench->ino = file.ino;
}

static void remount(struct bench *bench)
{
    fixture_verify(&bench->fixture);
    fixture_unmount(&bench->fixture);
    fixture_check(&bench->fixture);
    mount(bench);
}

static void finish(struct bench *bench)
{
    fixture_finish(&bench->fixture);
    free(bench->bytes);
}

static uint64_t now(const struct bench *bench)
{
    return chip_now(bench->fixture.chip);
}

static void put(struct bench *bench, size_t offset, size_t length)
{
    const int64_t result = tephra_write(bench->fixture.fs, bench->ino, offset, bench->bytes + offset, length);
    require(&bench->fixture, result == (int64_t)length, "a write at %zu gave %d", offset, (int)result);
}

static void compare(struct bench *bench, size_t offset, size_t length)
{
    uint8_t found[REQUEST];
    const int64_t result = tephra_read(bench->fixture.fs, bench->ino, offset, found, length);
    require(&bench->fixture, result == (int64_t)length && memcmp(found, bench->bytes + offset, length) == 0,
            "a read at %zu gave %d, or wrong bytes", offset, (int)result);
}

/* These return the nanoseconds that they took. */
static uint64_t write_all(struct bench *bench)
{
    const uint64_t started = now(bench);
    for (size_t at = 0; at < bench->size; at += REQUEST)
        put(bench, at, REQUEST);
    fixture_sync(&bench->fixture);
    return now(bench) - started;
}

static uint64_t read_all(struct bench *bench)
{
    const uint64_t started = now(bench);
    for (size_t at = 0; at < bench->size; at += REQUEST)
        compare(bench, at, REQUEST);
    return now(bench) - started;
}

static uint64_t overwrite(struct bench *bench, size_t total)
{
    const uint64_t started = now(bench);
    for (size_t done = 0; done < total; done += REQUEST) {
        const size_t at = (size_t)dice_below(&bench->dice, bench->size / REQUEST) * REQUEST;
        for (size_t i = 0; i < REQUEST; i += 256)
            bench->bytes[at + i]++;
        put(bench, at, REQUEST);
    }
    fixture_sync(&bench->fixture);
    return now(bench) - started;
}

Test(lanes, a_large_file_is_written_and_read_on_all_lanes)
{
    for (const char *const *chip = wide_chips; chip < wide_chips + COUNT_OF(wide_chips); chip++) {
        uint64_t written[2], read[2], programmed[2];
        for (int queued = 0; queued < 2; queued++) {
            struct bench bench;
            start(&bench, *chip, queued, 40);
            written[queued] = write_all(&bench);
            remount(&bench);
            read[queued] = read_all(&bench);
            programmed[queued] = fixture_stats(&bench.fixture).bytes_programmed;
            finish(&bench);
        }
        cr_expect_lt(written[1] * 5 / 2, written[0], "%s: %lu, %lu", *chip, written[1], written[0]);
        cr_expect(chip == wide_chips || read[1] * 2 < read[0], "%s: %lu, %lu", *chip, read[1], read[0]);
        cr_expect_lt(programmed[1], programmed[0] * 104 / 100, "%s: %lu, %lu", *chip, programmed[1],
                     programmed[0]);
    }
}

Test(lanes, the_cleaner_keeps_several_lanes_busy)
{
    for (const char *const *chip = wide_chips; chip < wide_chips + COUNT_OF(wide_chips); chip++) {
        uint64_t took[2];
        for (int queued = 0; queued < 2; queued++) {
            struct bench bench;
            start(&bench, *chip, queued, 60);
            write_all(&bench);
            overwrite(&bench, bench.size);
            took[queued] = overwrite(&bench, bench.size / 2);
            remount(&bench);
            read_all(&bench);
            finish(&bench);
        }
        cr_expect_lt(took[1] * 2, took[0], "%s: %lu, %lu", *chip, took[1], took[0]);
    }
}

Test(lanes, all_that_df_promises_fits_and_can_be_overwritten)
{
    for (const char *const *chip = wide_chips; chip < wide_chips + COUNT_OF(wide_chips); chip++) {
        struct bench bench;
        start(&bench, *chip, true, 100);
        write_all(&bench);
        overwrite(&bench, 256 * KIB);
        remount(&bench);
        read_all(&bench);
        finish(&bench);
    }
}

Test(lanes, small_synced_writes_cost_what_they_do_without_a_queue)
{
    for (const char *const *chip = wide_chips; chip < wide_chips + COUNT_OF(wide_chips); chip++) {
        struct chip_stats stats[2];
        for (int queued = 0; queued < 2; queued++) {
            struct bench bench;
            start(&bench, *chip, queued, 5);
            for (size_t at = 0; at < bench.size; at += 16 * KIB) {
                put(&bench, at, 16 * KIB);
                fixture_sync(&bench.fixture);
            }
            stats[queued] = fixture_stats(&bench.fixture);
            finish(&bench);
        }
        cr_expect_leq(stats[1].bytes_programmed, stats[0].bytes_programmed * 101 / 100, "%s", *chip);
        cr_expect_leq(stats[1].block_erases, stats[0].block_erases + 3, "%s", *chip);
    }
}

Test(lanes, a_synced_write_waits_for_no_erase_and_the_first_for_one)
{
    struct bench bench;
    start(&bench, "nor-64m", true, 3);
    const uint64_t erase = chip_spec(bench.fixture.chip)->timings.erase;
    remount(&bench);
    for (size_t at = 0; at < bench.size; at += 16 * KIB) {
        const uint64_t started = now(&bench);
        put(&bench, at, 16 * KIB);
        fixture_sync(&bench.fixture);
        const uint64_t took = now(&bench) - started;
        cr_assert_lt(took, at == 0 ? erase + erase / 5 : erase / 10, "at %zu: %lu", at, took);
        cr_assert_geq(tephra_poll(bench.fixture.fs, erase / 10), 0);
    }
    finish(&bench);
}

Test(lanes, failed_programs_and_erases_lose_nothing)
{
    static const char *const faults[] = {"program-fail=0.0003", "erase-fail=0.05", "false-success=0.0003"};
    for (const char *const *chip = wide_chips; chip < wide_chips + COUNT_OF(wide_chips); chip++) {
        for (size_t i = 0; i < sizeof faults / sizeof *faults; i++) {
            struct bench bench;
            start(&bench, *chip, true, 25);
            fixture_inject(&bench.fixture, faults[i]);
            write_all(&bench);
            overwrite(&bench, bench.size);
            fixture_inject(&bench.fixture, "none");
            cr_expect_gt(fixture_info(&bench.fixture).bad_blocks, 0, "%s, %s", *chip, faults[i]);
            remount(&bench);
            read_all(&bench);
            finish(&bench);
        }
    }
}

struct reader {
    struct bench *bench;
    size_t limit; /* The file does not change below this. */
    unsigned turns;
};

static void read_meanwhile(void *context)
{
    struct reader *reader = context;
    if (reader->turns++ % 8 != 0)
        return;
    struct tephra_stat file;
    cr_assert_eq(tephra_resolve(reader->bench->fixture.fs, "file", &file), 0);
    compare(reader->bench, (size_t)dice_below(&reader->bench->dice, reader->limit - 100), 100);
}

Test(lanes, readers_are_served_while_a_writer_waits)
{
    struct bench bench;
    start(&bench, LARGE_WIDE_NAND, true, 50);
    bench.fixture.options.cache_size = 64 * KIB; /* So that readers load nodes during checkpoints. */
    remount(&bench);
    struct reader reader = {&bench, .limit = REQUEST};
    put(&bench, 0, REQUEST);
    tephra_on_wait(bench.fixture.fs, read_meanwhile, &reader);
    for (; reader.limit < bench.size; reader.limit += REQUEST)
        put(&bench, reader.limit, REQUEST);
    cr_expect_gt(reader.turns, 1000);
    tephra_on_wait(bench.fixture.fs, NULL, NULL);
    remount(&bench);
    read_all(&bench);
    finish(&bench);
}

Test(lanes, a_queue_is_taken_once_and_only_if_it_is_whole)
{
    struct bench bench;
    start(&bench, LARGE_WIDE_NAND, false, 1);
    struct tephra_queue *queue = tephra_device_queue(bench.fixture.tap.below);
    cr_expect_eq(tephra_poll(bench.fixture.fs, 0), TEPHRA_IDLE);
    cr_expect_eq(tephra_use_queue(bench.fixture.fs, &(struct tephra_queue){sizeof *queue, .lanes = 2}, 0),
                 -EINVAL);
    cr_expect_eq(tephra_use_queue(bench.fixture.fs, queue, 1), 0);
    cr_expect_eq(tephra_use_queue(bench.fixture.fs, queue, 0), -EBUSY);
    write_all(&bench);
    read_all(&bench);
    finish(&bench);
}
