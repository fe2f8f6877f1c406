/* Sequential speed in modelled time: a driver by itself, then the file system on the same driver.
 *
 *     throughput [CHIP [SETTINGS]]     every preset, or one chip with settings such as ",lanes=1"
 *
 * Both sides write the same incompressible bytes, erase what they write to, and end with a barrier or a sync.
 * The file is read after a remount, whose own time is not counted. */
#include "fs/tephra.h"
#include "hal/device.h"
#include "hal/error.h"
#include "hal/size.h"
#include "tests/support/texture.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>

#define REQUEST_SIZE (128 * KIB) /* What Linux reads ahead. */
#define LEAST_BYTES (16 * MIB)
#define LEAST_BLOCKS 16

struct run {
    struct chip *chip;
    struct tephra_flash *flash;
    size_t size;
    uint8_t *written, *read;
    struct tephra_error error;
};

/* Nanoseconds. */
struct times {
    uint64_t erase, write, read; /* `write` includes `erase`. */
};

static void require(const struct run *run, int64_t result, const char *what)
{
    if (result >= 0)
        return;
    (void)fprintf(stderr, "throughput: %s: %s\n", what,
                  run->error.text[0] ? run->error.text : flash_strerror((int)result));
    exit(EXIT_FAILURE);
}

static struct run start(const char *chip, const char *how)
{
    struct run run = {0};
    require(&run, chip_new(chip, NULL, &run.chip, &run.error), chip);
    require(&run, device_attach(run.chip, how, false, &run.flash, &run.error), chip);
    const struct tephra_geometry *geometry = &run.flash->geometry;
    const uint64_t block_count =
        MIN(MAX(LEAST_BLOCKS, LEAST_BYTES / geometry->block_size), geometry->block_count / 2);
    run.size = (size_t)block_count * geometry->block_size;
    run.written = texture_make(TEXTURE_NOISE, 1, run.size);
    run.read = texture_make(TEXTURE_ZEROS, 0, run.size);
    return run;
}

static void finish(struct run *run)
{
    if (memcmp(run->written, run->read, run->size) != 0 || chip_violations(run->chip) > 0)
        require(run, fail(&run->error, -1, "wrong bytes, or a violation: %s", chip_last_violation(run->chip)),
                "check");
    tephra_device_close(run->flash);
    chip_close(run->chip);
    free(run->written);
    free(run->read);
}

static uint64_t time_since(const struct run *run, uint64_t started)
{
    return chip_now(run->chip) - started;
}

static struct times time_driver(struct run *run)
{
    struct tephra_flash *flash = run->flash;
    const uint32_t block_size = flash->geometry.block_size;
    const uint32_t block_count = (uint32_t)(run->size / block_size);
    /* A first write may have a bad-block table to make. */
    require(run, flash->ops->erase(flash, block_count), "erase");
    require(run, flash->ops->barrier(flash), "barrier");

    struct times times;
    uint64_t started = chip_now(run->chip);
    for (uint32_t block = 0; block < block_count; block++)
        require(run, flash->ops->erase(flash, block), "erase");
    require(run, flash->ops->barrier(flash), "barrier");
    times.erase = time_since(run, started);
    for (uint32_t block = 0; block < block_count; block++)
        require(run,
                flash->ops->program(flash, block, 0, run->written + (size_t)block * block_size, block_size),
                "program");
    require(run, flash->ops->barrier(flash), "barrier");
    times.write = time_since(run, started);

    started = chip_now(run->chip);
    for (uint32_t block = 0; block < block_count; block++)
        require(run, flash->ops->read(flash, block, 0, run->read + (size_t)block * block_size, block_size),
                "read");
    times.read = time_since(run, started);
    return times;
}

static struct times time_file_system(struct run *run)
{
    const struct tephra_host host = tephra_system_host();
    struct tephra *fs = NULL;
    struct tephra_stat file = {0};
    require(run, tephra_format(run->flash, &host, &(struct tephra_format_options){0}, &run->error), "format");
    require(run, tephra_mount(run->flash, &host, NULL, &fs, &run->error), "mount");
    require(run, tephra_create(fs, TEPHRA_ROOT, "file", &(struct tephra_new_file){.mode = S_IFREG}, &file),
            "create");
    require(run, tephra_sync(fs), "sync");

    struct times times = {0};
    uint64_t started = chip_now(run->chip);
    for (size_t done = 0; done < run->size; done += REQUEST_SIZE)
        require(run,
                tephra_write(fs, file.ino, done, run->written + done, MIN(REQUEST_SIZE, run->size - done)),
                "write");
    require(run, tephra_sync(fs), "sync");
    times.write = time_since(run, started);
    require(run, tephra_unmount(fs), "unmount");

    require(run, tephra_mount(run->flash, &host, NULL, &fs, &run->error), "mount");
    started = chip_now(run->chip);
    for (size_t done = 0; done < run->size; done += REQUEST_SIZE)
        require(run, tephra_read(fs, file.ino, done, run->read + done, MIN(REQUEST_SIZE, run->size - done)),
                "read");
    times.read = time_since(run, started);
    require(run, tephra_unmount(fs), "unmount");
    return times;
}

static double megabytes_per_second(size_t size, uint64_t nanoseconds)
{
    return (double)size * 1e3 / (double)nanoseconds;
}

static void print_pair(size_t size, uint64_t driver, uint64_t file_system)
{
    printf("  %9.3g %9.3g %5.1f%%", megabytes_per_second(size, driver),
           megabytes_per_second(size, file_system), 100 * (double)driver / (double)file_system);
}

static void compare(const char *chip, const char *settings)
{
    char how[128];
    (void)snprintf(how, sizeof how, "sim:%s", settings);
    struct run run = start(chip, how);
    const struct times driver = time_driver(&run);
    finish(&run);
    run = start(chip, how);
    const struct times file_system = time_file_system(&run);
    finish(&run);

    printf("%-10s %8s %9.3g", chip, size_format(run.size).text,
           megabytes_per_second(run.size, driver.write - driver.erase));
    print_pair(run.size, driver.write, file_system.write);
    print_pair(run.size, driver.read, file_system.read);
    printf("\n");
    (void)fflush(stdout);
}

int main(int argc, char **argv)
{
    printf("%-19s %9s  %-26s  %s\n", "MB/s, modelled", "program", "   erase and write", "   read");
    printf("%-10s %8s %9s  %9s %9s %6s  %9s %9s %6s\n", "chip", "data", "driver", "driver", "file", "share",
           "driver", "file", "share");
    if (argc > 1)
        compare(argv[1], argc > 2 ? argv[2] : "");
    for (size_t i = 0; argc == 1 && chip_preset_name(i); i++)
        compare(chip_preset_name(i), "");
    return EXIT_SUCCESS;
}
