/* One large file of incompressible bytes, for the benchmarks that time it. Any failure ends the program. */
#ifndef TESTS_BENCH_LARGE_FILE_H
#define TESTS_BENCH_LARGE_FILE_H

#include "fs/tephra.h"

struct large_file {
    struct tephra_flash *flash;
    struct tephra_queue *queue; /* May be NULL. */
    struct tephra_host host;
    struct tephra *fs;
    uint64_t inode;
};

void require(int64_t result, const char *what, const struct tephra_error *error);

/* What belongs at an offset, for up to 16 MiB. */
const uint8_t *large_file_bytes(uint64_t offset);

/* A size that is long beside the start of a write: 192 blocks, or 4 for each lane if that is more, but at
 * most three quarters of the device. It is a whole number of blocks. */
uint64_t large_file_size(const struct tephra_flash *flash, const struct tephra_queue *queue);

/* Formats the device, mounts it, and syncs an empty file. */
void large_file_create(struct large_file *file, struct tephra_flash *flash, struct tephra_queue *queue);

void large_file_write(const struct large_file *file, uint64_t offset, uint64_t length);
void large_file_sync(const struct large_file *file);
void large_file_remount(struct large_file *file);

/* Reads the file from its start, and compares it. */
void large_file_check(const struct large_file *file, uint64_t length);

void large_file_unmount(const struct large_file *file);

double megabytes_per_second(uint64_t bytes, uint64_t nanoseconds);

#endif
