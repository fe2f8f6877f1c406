/* What each kind of call costs on vvdn-512g as the volume grows.
 *
 *     scale FILE PERCENT
 *
 * 100 percent is 1,000,000 files of 100 bytes, half of them in one directory, and one file of 10 GiB. FILE is
 * made as an emulated chip. Each phase has a mount of its own, and its figures include the unmount. */
#include "hal/device.h"
#include "hal/sim/emulator/chip.h"
#include "hal/size.h"
#include "tests/support/test_host.h"
#include "tests/support/texture.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>

enum { FILES_PER_DIRECTORY = 1000, SMALL_FILE = 100, PIECE = 128 * 1024, SLOT = 16 * 1024, SAMPLES = 20000 };

struct run {
    struct tephra_flash *flash;
    struct test_host host;
    struct tephra *fs;
    struct tephra_mount_options options;
    struct dice dice;
    uint8_t *noise;
    uint64_t files, large_size;
    tephra_ino crowded, large, directory;
};

static int64_t must(int64_t status)
{
    if (status >= 0)
        return status;
    (void)fprintf(stderr, "scale: a call failed with %" PRId64 "\n", status);
    exit(1);
}

static tephra_ino make(struct run *run, tephra_ino directory, const char *prefix, uint64_t number,
                       uint32_t type)
{
    char name[32];
    struct tephra_stat stat;
    (void)snprintf(name, sizeof name, "%s%07" PRIu64, prefix, number);
    must(tephra_create(run->fs, directory, name, &(struct tephra_new_file){.mode = type | 0755}, &stat));
    if (type == S_IFREG)
        must(tephra_write(run->fs, stat.ino, 0, run->noise, SMALL_FILE));
    return stat.ino;
}

static void create_spread(struct run *run, uint64_t turn)
{
    if (turn % FILES_PER_DIRECTORY == 0)
        run->directory = make(run, TEPHRA_ROOT, "dir", turn, S_IFDIR);
    (void)make(run, run->directory, "file", turn, S_IFREG);
}

static void create_crowded(struct run *run, uint64_t turn)
{
    if (turn == 0)
        run->crowded = make(run, TEPHRA_ROOT, "crowded", 0, S_IFDIR);
    (void)make(run, run->crowded, "file", turn, S_IFREG);
}

static void append(struct run *run, uint64_t turn)
{
    if (turn == 0)
        run->large = make(run, TEPHRA_ROOT, "large", 0, S_IFREG);
    must(tephra_write(run->fs, run->large, turn * PIECE, run->noise, PIECE));
}

static void look_up(struct run *run, uint64_t turn)
{
    char name[32];
    (void)turn;
    (void)snprintf(name, sizeof name, "file%07u", dice_below(&run->dice, run->files / 2));
    must(tephra_lookup(run->fs, run->crowded, name, NULL));
}

static uint64_t random_slot(struct run *run)
{
    return (uint64_t)dice_below(&run->dice, run->large_size / SLOT) * SLOT;
}

static void read_slot(struct run *run, uint64_t turn)
{
    uint8_t data[SLOT];
    (void)turn;
    must(tephra_read(run->fs, run->large, random_slot(run), data, SLOT));
}

static void overwrite_slot(struct run *run, uint64_t turn)
{
    (void)turn;
    must(tephra_write(run->fs, run->large, random_slot(run), run->noise, SLOT));
}

static void unlink_crowded(struct run *run, uint64_t turn)
{
    char name[32];
    (void)snprintf(name, sizeof name, "file%07" PRIu64, turn);
    must(tephra_unlink(run->fs, run->crowded, name));
}

struct reading {
    struct chip_stats stats;
    clock_t time;
};

static struct reading take_reading(const struct run *run)
{
    struct reading reading = {.time = clock()};
    chip_stats(device_chip(run->flash), &reading.stats);
    return reading;
}

static void report(struct run *run, const char *what, uint64_t calls, const struct reading *before)
{
    const struct reading after = take_reading(run);
    printf("%-28s %8" PRIu64 " %10.2f %10.3f %10.3f %9.1f\n", what, calls,
           (double)(after.time - before->time) * 1e6 / CLOCKS_PER_SEC / (double)calls,
           (double)(after.stats.page_reads - before->stats.page_reads) / (double)calls,
           (double)(after.stats.page_programs - before->stats.page_programs) / (double)calls,
           (double)run->host.peak_bytes / (double)MIB);
    run->host.peak_bytes = 0;
}

static uint64_t mount(struct run *run)
{
    const uint64_t before = take_reading(run).stats.page_reads;
    must(tephra_mount(run->flash, &run->host.calls, &run->options, &run->fs, NULL));
    return take_reading(run).stats.page_reads - before;
}

/* The page reads of a mount after a cut just now. The opening that it leaves out reads a few more. */
static uint64_t replay_reads(struct run *run)
{
    struct tephra *fs;
    must(tephra_sync(run->fs));
    const struct tephra_host host = {0};
    const uint64_t before = take_reading(run).stats.page_reads;
    must(tephra_mount(run->flash, &host, &(struct tephra_mount_options){.read_only = true}, &fs, NULL));
    tephra_abandon(fs);
    return take_reading(run).stats.page_reads - before;
}

typedef void call_fn(struct run *run, uint64_t turn);

static void phase(struct run *run, const char *what, call_fn *call, uint64_t calls)
{
    (void)mount(run);
    const struct reading before = take_reading(run);
    for (uint64_t turn = 0; turn < calls; turn++)
        call(run, turn);
    must(tephra_unmount(run->fs));
    report(run, what, calls, &before);
}

/* Random overwrites dirty the most leaves, and syncs make the most frames. */
static void measure_mounts(struct run *run)
{
    printf("page reads of a mount: %" PRIu64 "\n", mount(run));
    uint64_t worst = 0;
    for (unsigned turn = 1; turn <= 4000; turn++) {
        overwrite_slot(run, turn);
        if (turn % 4 == 0)
            must(tephra_sync(run->fs));
        const uint64_t reads = turn % 50 == 0 ? replay_reads(run) : 0;
        worst = reads > worst ? reads : worst;
    }
    tephra_abandon(run->fs);
    printf("page reads of a mount after a cut: %" PRIu64 " with its opening; at worst %" PRIu64
           " of 80 replays\n",
           mount(run), worst);
    must(tephra_unmount(run->fs));
}

static void check(struct run *run)
{
    struct tephra_check_totals totals;
    const struct reading before = take_reading(run);
    must(tephra_check(run->flash, &run->host.calls, &(struct tephra_check_options){0}, &totals, NULL));
    must(-(int64_t)totals.problems);
    report(run, "fsck, a file", run->files, &before);
}

static void open_chip(struct run *run, const char *path)
{
    struct chip_spec spec;
    char name[4096];
    (void)snprintf(name, sizeof name, "%s,nosync", path);
    must(chip_spec_parse("vvdn-512g", &spec, NULL));
    must(chip_create(path, &spec, NULL, NULL));
    must(tephra_device_open(name, &(struct tephra_device_options){0}, &run->flash, NULL));
    must(tephra_format(run->flash, &run->host.calls, NULL, NULL));
}

int main(int argc, char **argv)
{
    const uint64_t percent = argc == 3 ? strtoull(argv[2], NULL, 10) : 0;
    if (percent == 0) {
        (void)fputs("usage: scale FILE PERCENT\n", stderr);
        return 2;
    }
    struct run run = {.files = 10000 * percent,
                      .large_size = 10 * GIB * percent / 100,
                      .noise = texture_make(TEXTURE_NOISE, 1, PIECE)};
    (void)setvbuf(stdout, NULL, _IOLBF, 0);
    test_host_init(&run.host, 1);
    open_chip(&run, argv[1]);

    printf("%" PRIu64 " files and %" PRIu64 " MiB\n", run.files, run.large_size / MIB);
    printf("%-28s %8s %10s %10s %10s %9s\n", "each", "calls", "CPU us", "reads", "programs", "heap MiB");
    phase(&run, "create, 1000 to a directory", create_spread, run.files / 2);
    phase(&run, "create, in one directory", create_crowded, run.files / 2);
    phase(&run, "append 128 KiB", append, run.large_size / PIECE);
    phase(&run, "look up at random", look_up, SAMPLES);
    phase(&run, "read 16 KiB at random", read_slot, SAMPLES);
    phase(&run, "overwrite 16 KiB at random", overwrite_slot, SAMPLES);
    run.options.cache_size = 2 * MIB;
    phase(&run, "the same, in 2 MiB of cache", overwrite_slot, SAMPLES);
    run.options.cache_size = 0;
    check(&run);
    measure_mounts(&run);
    phase(&run, "unlink, in one directory", unlink_crowded, run.files / 2);
    tephra_device_close(run.flash);
    free(run.noise);
    return 0;
}
