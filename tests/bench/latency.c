#include "tests/bench/latency.h"

#include "tests/support/fixture.h"
#include "tests/support/texture.h"

#include <stdlib.h>
#include <sys/stat.h>

enum { SLOT = 4096 };

static int by_value(const void *left, const void *right)
{
    const uint64_t *a = left, *b = right;
    return (*a > *b) - (*a < *b);
}

static void write_slot(struct fixture *fixture, tephra_ino ino, uint64_t slot, const uint8_t *noise)
{
    require(fixture, tephra_write(fixture->fs, ino, slot * SLOT, noise, SLOT) == SLOT, "a write failed");
}

struct latency latency_measure(const char *chip, uint32_t writes)
{
    struct fixture fixture;
    struct tephra_stat file;
    fixture_start(&fixture, chip);
    const struct tephra_geometry *geometry = &fixture.flash->geometry;
    const uint64_t slots = (uint64_t)geometry->block_count * geometry->block_size * 3 / 4 / SLOT;
    uint8_t *noise = texture_make(TEXTURE_NOISE, 1, SLOT);
    uint64_t *times = calloc(writes, sizeof *times);
    require(&fixture,
            times && tephra_create(fixture.fs, TEPHRA_ROOT, "table",
                                   &(struct tephra_new_file){.mode = S_IFREG}, &file) == 0,
            "cannot start");
    for (uint64_t slot = 0; slot < slots; slot++)
        write_slot(&fixture, file.ino, slot, noise);
    fixture_remount(&fixture);
    write_slot(&fixture, file.ino, 0, noise);
    fixture_sync(&fixture);

    struct latency latency = {0};
    struct dice dice = {1};
    struct chip_stats before = fixture_stats(&fixture);
    for (uint32_t i = 0; i < writes; i++) {
        write_slot(&fixture, file.ino, dice_below(&dice, slots), noise);
        fixture_sync(&fixture);
        const struct chip_stats after = fixture_stats(&fixture);
        times[i] = after.nanoseconds - before.nanoseconds;
        if (after.block_erases - before.block_erases > latency.most_erases)
            latency.most_erases = after.block_erases - before.block_erases;
        before = after;
    }
    qsort(times, writes, sizeof *times, by_value);
    latency.median = times[writes / 2];
    latency.rare = times[writes - 1 - writes / 1000];
    latency.worst = times[writes - 1];
    free(times);
    free(noise);
    fixture_finish(&fixture);
    return latency;
}
