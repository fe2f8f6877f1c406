/* Sequential speed in modelled time: a driver by itself, then the file system on the same driver.
 *
 *     throughput [CHIP [SETTINGS]]     every preset, or one chip with settings such as ",lanes=1"
 *
 * Both sides use the queue if there is one, write the same incompressible bytes, erase what they write to,
 * and end with a barrier or a sync. The file is read after a remount, whose own time is not counted. */
#include "hal/device.h"
#include "hal/size.h"
#include "tests/bench/large_file.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct run {
    struct chip *chip;
    struct tephra_flash *flash;
    struct tephra_queue *queue;
    uint64_t size;
};

/* Nanoseconds. */
struct times {
    uint64_t program, write, read; /* A write includes its erase. */
};

static struct run start(const char *chip, const char *settings)
{
    struct run run = {0};
    struct tephra_error error;
    char how[128];

    (void)snprintf(how, sizeof how, "sim:%s", settings);
    require(chip_new(chip, NULL, &run.chip, &error), chip, &error);
    require(device_attach(run.chip, how, false, &run.flash, &error), chip, &error);
    run.queue = tephra_device_queue(run.flash);
    run.size = large_file_size(run.flash, run.queue);
    return run;
}

static void finish(const struct run *run)
{
    if (chip_violations(run->chip) > 0)
        require(-EINVAL, chip_last_violation(run->chip), NULL);
    tephra_device_close(run->flash);
    chip_close(run->chip);
}

/* ---- The driver alone ---- */

/* Whole blocks, one at a time on each lane. */
struct stream {
    struct tephra_operation operation;
    uint32_t lane, next_block, left;
    bool rewrites; /* Each erase is followed by a program. */
};

static uint32_t lane_of(const struct run *run, uint32_t block)
{
    return run->queue ? run->queue->lane_of(run->queue, block) : 0;
}

static int call(struct tephra_flash *flash, const struct tephra_operation *operation)
{
    if (operation->type == TEPHRA_ERASE)
        return flash->ops->erase(flash, operation->block);
    if (operation->type == TEPHRA_READ)
        return flash->ops->read(flash, operation->block, 0, operation->data, operation->length);
    return flash->ops->program(flash, operation->block, 0, operation->data, operation->length);
}

/* Makes the stream's next operation. Returns whether there is one. */
static bool aim(const struct run *run, struct stream *stream)
{
    struct tephra_operation *operation = &stream->operation;
    const uint32_t count = run->flash->geometry.block_count;

    if (stream->rewrites)
        operation->type = operation->type == TEPHRA_ERASE ? TEPHRA_PROGRAM : TEPHRA_ERASE;
    if (!stream->rewrites || operation->type == TEPHRA_ERASE) {
        if (stream->left-- == 0)
            return false;
        while (stream->next_block < count && lane_of(run, stream->next_block) != stream->lane)
            stream->next_block++;
        require(stream->next_block < count ? 0 : -ENOSPC, "a lane is short of blocks", NULL);
        operation->block = stream->next_block++;
    }
    if (operation->type == TEPHRA_PROGRAM)
        operation->data = (void *)large_file_bytes((uint64_t)operation->block * operation->length);
    return true;
}

static void check(const struct tephra_operation *operation, int result)
{
    require(result, "the driver", NULL);
    if (operation->type == TEPHRA_READ &&
        memcmp(operation->data, large_file_bytes((uint64_t)operation->block * operation->length),
               operation->length) != 0)
        require(-EBADMSG, "compare", NULL);
}

static void run_streams(const struct run *run, struct stream *streams, uint32_t count)
{
    struct tephra_queue *queue = run->queue;

    while (!queue && aim(run, streams))
        check(&streams->operation, call(run->flash, &streams->operation));
    for (struct stream *stream = streams; queue && stream < streams + count; stream++)
        if (aim(run, stream))
            queue->submit(queue, &stream->operation);
    for (struct tephra_operation *done; queue && (done = queue->reap(queue, TEPHRA_FOREVER));) {
        check(done, done->result);
        if (aim(run, (struct stream *)done))
            queue->submit(queue, done);
    }
}

static uint64_t time_pass(const struct run *run, enum tephra_operation_type type, bool rewrites)
{
    const uint32_t lanes = run->queue ? run->queue->lanes : 1, block_size = run->flash->geometry.block_size;
    const uint32_t blocks = (uint32_t)(run->size / block_size);
    struct stream *streams = calloc(lanes, sizeof *streams);
    uint8_t *buffers = calloc(lanes, block_size);
    if (!streams || !buffers)
        abort();

    for (uint32_t lane = 0; lane < lanes; lane++)
        streams[lane] = (struct stream){{sizeof streams->operation, type, .length = block_size,
                                         .data = buffers + (size_t)lane * block_size},
                                        lane,
                                        .left = blocks / lanes + (lane < blocks % lanes),
                                        .rewrites = rewrites};
    const uint64_t started = chip_now(run->chip);
    run_streams(run, streams, lanes);
    require(run->flash->ops->barrier(run->flash), "barrier", NULL);
    free(streams);
    free(buffers);
    return chip_now(run->chip) - started;
}

static struct times time_driver(const struct run *run)
{
    struct times times;

    (void)time_pass(run, TEPHRA_ERASE, false);
    times.program = time_pass(run, TEPHRA_PROGRAM, false);
    times.write = time_pass(run, TEPHRA_PROGRAM, true);
    times.read = time_pass(run, TEPHRA_READ, false);
    return times;
}

/* ---- The file system ---- */

static struct times time_file_system(const struct run *run)
{
    struct large_file file;
    struct times times = {0};

    large_file_create(&file, run->flash, run->queue);
    uint64_t started = chip_now(run->chip);
    large_file_write(&file, 0, run->size);
    large_file_sync(&file);
    times.write = chip_now(run->chip) - started;

    large_file_remount(&file);
    started = chip_now(run->chip);
    large_file_check(&file, run->size);
    times.read = chip_now(run->chip) - started;
    large_file_unmount(&file);
    return times;
}

static void print_pair(uint64_t size, uint64_t driver, uint64_t file_system)
{
    printf("  %9.3g %9.3g %5.1f%%", megabytes_per_second(size, driver),
           megabytes_per_second(size, file_system), 100 * (double)driver / (double)file_system);
}

static void compare(const char *chip, const char *settings)
{
    struct run run = start(chip, settings);
    const struct times driver = time_driver(&run);
    finish(&run);
    run = start(chip, settings);
    const struct times file_system = time_file_system(&run);
    finish(&run);

    printf("%-10s %8s %9.3g", chip, size_format(run.size).text,
           megabytes_per_second(run.size, driver.program));
    print_pair(run.size, driver.write, file_system.write);
    print_pair(run.size, driver.read, file_system.read);
    printf("  %s\n", settings);
    (void)fflush(stdout);
}

int main(int argc, char **argv)
{
    static const struct {
        const char *chip, *settings;
    } variants[] = {{"nor-4m", ",burst"}, {"vvdn-512g", ",trust-status"}};

    printf("%-19s %9s  %-26s  %s\n", "MB/s, modelled", "program", "   erase and write", "   read");
    printf("%-10s %8s %9s  %9s %9s %6s  %9s %9s %6s\n", "chip", "data", "driver", "driver", "file", "share",
           "driver", "file", "share");
    if (argc > 1)
        compare(argv[1], argc > 2 ? argv[2] : "");
    for (size_t i = 0; argc == 1 && chip_preset_name(i); i++)
        compare(chip_preset_name(i), "");
    for (size_t i = 0; argc == 1 && i < sizeof variants / sizeof *variants; i++)
        compare(variants[i].chip, variants[i].settings);
    return EXIT_SUCCESS;
}
