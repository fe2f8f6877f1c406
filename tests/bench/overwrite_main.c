/* What rewriting a large file costs, in modelled time through a chip's driver and its queue.
 *
 *     overwrite CHIP [SETTINGS]
 *
 * First come small synced writes on the empty volume. Then the file grows to three quarters of the free
 * space, and is overwritten in pieces at random. Each pass writes half its size, and ends with a sync. */
#include "hal/device.h"
#include "hal/size.h"
#include "tests/bench/large_file.h"
#include "tests/support/dice.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#define PIECE MIB

enum { SMALL_SIZE = 4096, SMALL_WRITES = 200, PASSES = 2 };

static void time_small_writes(struct chip *chip, const struct large_file *file)
{
    const uint64_t started = chip_now(chip);

    for (uint64_t i = 0; i < SMALL_WRITES; i++) {
        large_file_write(file, i * SMALL_SIZE, SMALL_SIZE);
        large_file_sync(file);
    }
    printf("a synced write of %d bytes: %.1f ms\n", SMALL_SIZE,
           (double)(chip_now(chip) - started) / SMALL_WRITES / 1e6);
}

static void time_pass(struct chip *chip, const struct large_file *file, uint64_t pieces, struct dice *dice)
{
    const uint64_t started = chip_now(chip), bytes = pieces / 2 * PIECE;
    struct chip_stats before, after;

    chip_stats(chip, &before);
    for (uint64_t done = 0; done < bytes; done += PIECE)
        large_file_write(file, dice_below(dice, pieces) * PIECE, PIECE);
    large_file_sync(file);
    chip_stats(chip, &after);
    printf("%s overwritten: %.3g MB/s, %.2f bytes programmed for each\n", size_format(bytes).text,
           megabytes_per_second(bytes, chip_now(chip) - started),
           (double)(after.bytes_programmed - before.bytes_programmed) / (double)bytes);
    (void)fflush(stdout);
}

int main(int argc, char **argv)
{
    struct tephra_error error;
    struct chip *chip;
    struct tephra_flash *flash;
    struct large_file file;
    struct tephra_statfs space;
    struct dice dice = {1};
    char how[128];

    require(argc > 1 ? 0 : -EINVAL, "name a chip", NULL);
    (void)snprintf(how, sizeof how, "sim:%s", argc > 2 ? argv[2] : "");
    require(chip_new(argv[1], NULL, &chip, &error), argv[1], &error);
    require(device_attach(chip, how, false, &flash, &error), argv[1], &error);
    large_file_create(&file, flash, tephra_device_queue(flash));
    tephra_statfs(file.fs, &space);
    time_small_writes(chip, &file);

    const uint64_t pieces = space.free_bytes / 4 * 3 / PIECE;
    require(pieces >= 2 ? 0 : -ENOSPC, argv[1], NULL);
    large_file_write(&file, 0, pieces * PIECE);
    large_file_sync(&file);
    for (unsigned pass = 0; pass < PASSES; pass++)
        time_pass(chip, &file, pieces, &dice);
    large_file_remount(&file);
    large_file_check(&file, pieces * PIECE);
    large_file_unmount(&file);
    require(chip_violations(chip) > 0 ? -EINVAL : 0, chip_last_violation(chip), NULL);
    tephra_device_close(flash);
    chip_close(chip);
    return EXIT_SUCCESS;
}
