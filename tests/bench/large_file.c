#include "tests/bench/large_file.h"

#include "hal/error.h"
#include "hal/size.h"
#include "tests/support/texture.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>

#define REQUEST_SIZE (128 * KIB) /* What Linux reads ahead. */
#define PERIOD (16 * MIB + 1)    /* Odd, so that no two pages are alike. */

enum { LEAST_BLOCKS = 192, BLOCKS_PER_LANE = 4 };

void require(int64_t result, const char *what, const struct tephra_error *error)
{
    if (result >= 0)
        return;
    (void)fprintf(stderr, "%s: %s: %s\n", program_invocation_short_name, what,
                  error ? error->text : flash_strerror((int)result));
    exit(EXIT_FAILURE);
}

const uint8_t *large_file_bytes(uint64_t offset)
{
    static uint8_t *noise;
    if (!noise) {
        noise = texture_make(TEXTURE_NOISE, 1, 2 * PERIOD);
        memcpy(noise + PERIOD, noise, PERIOD);
    }
    return noise + offset % PERIOD;
}

uint64_t large_file_size(const struct tephra_flash *flash, const struct tephra_queue *queue)
{
    const struct tephra_geometry *geometry = &flash->geometry;
    const uint64_t for_lanes = queue ? (uint64_t)queue->lanes * BLOCKS_PER_LANE : 0;
    const uint64_t blocks = MAX(LEAST_BLOCKS, for_lanes);
    return MIN(blocks, geometry->block_count / 4 * 3) * geometry->block_size;
}

static void mount(struct large_file *file)
{
    struct tephra_error error;
    require(tephra_mount(file->flash, &file->host, NULL, &file->fs, &error), "mount", &error);
    if (file->queue)
        require(tephra_use_queue(file->fs, file->queue, 0), "use the queue", NULL);
}

void large_file_create(struct large_file *file, struct tephra_flash *flash, struct tephra_queue *queue)
{
    struct tephra_error error;
    struct tephra_stat status = {0};

    *file = (struct large_file){flash, queue, .host = tephra_system_host()};
    require(tephra_format(flash, &file->host, NULL, &error), "format", &error);
    mount(file);
    require(tephra_create(file->fs, TEPHRA_ROOT, "file", &(struct tephra_new_file){.mode = S_IFREG}, &status),
            "create", NULL);
    file->inode = status.ino;
    large_file_sync(file);
}

void large_file_write(const struct large_file *file, uint64_t offset, uint64_t length)
{
    for (uint64_t at = offset; at < offset + length; at += REQUEST_SIZE) {
        const size_t size = MIN(REQUEST_SIZE, offset + length - at);
        const int64_t written = tephra_write(file->fs, file->inode, at, large_file_bytes(at), size);
        require(written >= 0 && (size_t)written < size ? -ENOSPC : written, "write", NULL);
    }
}

void large_file_sync(const struct large_file *file)
{
    require(tephra_sync(file->fs), "sync", NULL);
}

void large_file_remount(struct large_file *file)
{
    large_file_unmount(file);
    mount(file);
}

void large_file_check(const struct large_file *file, uint64_t length)
{
    static uint8_t found[REQUEST_SIZE];

    for (uint64_t at = 0; at < length; at += REQUEST_SIZE) {
        const size_t size = MIN(REQUEST_SIZE, length - at);
        require(tephra_read(file->fs, file->inode, at, found, size), "read", NULL);
        require(memcmp(found, large_file_bytes(at), size) == 0 ? 0 : -EBADMSG, "compare", NULL);
    }
}

void large_file_unmount(const struct large_file *file)
{
    require(tephra_unmount(file->fs), "unmount", NULL);
}

double megabytes_per_second(uint64_t bytes, uint64_t nanoseconds)
{
    return (double)bytes * 1e3 / (double)nanoseconds;
}
