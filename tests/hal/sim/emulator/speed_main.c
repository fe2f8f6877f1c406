/* Times a chip in a file beside pwrite and pread of the same bytes in the same file, and power cuts of a chip
 * in memory, and weighs the heap of the largest chip. Times are this process's CPU time, and the best of
 * several rounds. */
#include "hal/device.h"
#include "hal/host_file.h"
#include "hal/sim/emulator/faults.h"

#include <errno.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>
#include <time.h>
#include <unistd.h>

enum { PAGE = 2048, BLOCK = 128 * 1024, BLOCKS = 256, ROUNDS = 7, CUTS = 20000 };
enum job { CHIP_WRITE, FILE_WRITE, CHIP_READ, FILE_READ, JOBS };

struct rig {
    struct tephra_flash *flash;
    int file;
    uint8_t data[BLOCK];
};

static void must(bool succeeded, const char *what)
{
    if (succeeded)
        return;
    (void)fprintf(stderr, "failed: %s\n", what);
    exit(EXIT_FAILURE);
}

static double cpu_seconds(void)
{
    return (double)clock() / CLOCKS_PER_SEC;
}

static bool transfer(struct rig *rig, enum job job, uint32_t block, uint32_t offset, uint32_t length)
{
    const struct tephra_flash_ops *ops = rig->flash->ops;
    uint64_t position = (uint64_t)(BLOCKS * 2 + block) * BLOCK + offset; /* Beyond the chip's used blocks. */
    switch (job) {
    case CHIP_WRITE:
        return (offset > 0 || ops->erase(rig->flash, block) == 0) &&
               ops->program(rig->flash, block, offset, rig->data, length) == 0;
    case CHIP_READ:
        return ops->read(rig->flash, block, offset, rig->data, length) == 0;
    case FILE_WRITE:
        return host_file_write(rig->file, position, rig->data, length) == 0;
    default:
        return host_file_read(rig->file, position, rig->data, length) == length;
    }
}

static double megabytes_a_second(struct rig *rig, enum job job, uint32_t length)
{
    double start = cpu_seconds();
    for (uint32_t block = 0; block < BLOCKS; block++)
        for (uint32_t offset = 0; offset < BLOCK; offset += length)
            must(transfer(rig, job, block, offset, length), "a transfer");
    return (double)BLOCKS * BLOCK / 1e6 / (cpu_seconds() - start);
}

static void compare_transfers(struct rig *rig, uint32_t length)
{
    double best[JOBS] = {0};
    for (int round = 0; round < ROUNDS; round++) {
        for (enum job job = 0; job < JOBS; job++) {
            double speed = megabytes_a_second(rig, job, length);
            best[job] = MAX(best[job], speed);
        }
    }
    printf("%2u KiB a call: program %.0f MB/s, pwrite %.0f; read %.0f MB/s, pread %.0f\n", length / 1024,
           best[CHIP_WRITE], best[FILE_WRITE], best[CHIP_READ], best[FILE_READ]);
}

static void time_file(struct rig *rig, const char *path)
{
    struct chip_spec spec;
    struct tephra_error error;
    uint64_t size;
    must(chip_spec_parse("nand-128m", &spec, &error) == 0 && chip_create(path, &spec, NULL, &error) == 0,
         error.text);
    int opened = tephra_device_open(path, NULL, &rig->flash, &error);
    rig->file = host_file_open(path, false, &size, &error);
    unlink(path);
    must(opened == 0 && rig->file >= 0, error.text);
    compare_transfers(rig, PAGE);
    compare_transfers(rig, 16 * PAGE);
    close(rig->file);
    tephra_device_close(rig->flash);
}

/* Each cut restores a snapshot, tears a page in the middle of a block, powers up, and reads that page. */
static void time_cuts(struct rig *rig, const char *text)
{
    struct chip *chip, *snapshot;
    must(chip_new(text, NULL, &chip, NULL) == 0 && device_attach(chip, "", false, &rig->flash, NULL) == 0,
         text);
    const struct tephra_flash_ops *ops = rig->flash->ops;
    must(ops->program(rig->flash, 0, 0, rig->data, BLOCK / 2) == 0 && chip_clone(chip, &snapshot) == 0,
         "a snapshot");
    double start = cpu_seconds();
    for (uint64_t cut = 0; cut < CUTS; cut++) {
        must(chip_restore(chip, snapshot) == 0, "a restore");
        chip_seed(chip, cut);
        chip_arm_cut(chip, 0, CHIP_TEAR_RANDOM);
        must(ops->program(rig->flash, 0, BLOCK / 2, rig->data, PAGE) == -ENODEV, "a cut");
        chip_power_up(chip);
        int result = ops->read(rig->flash, 0, BLOCK / 2, rig->data + PAGE, PAGE);
        must(result >= 0 || result == -EBADMSG, "a read");
    }
    printf("%s: %.0f cuts a second\n", text, CUTS / (cpu_seconds() - start));
    tephra_device_close(rig->flash);
    chip_close(snapshot);
    chip_close(chip);
}

static size_t heap_in_use(void)
{
    const struct mallinfo2 heap = mallinfo2();
    return heap.uordblks + heap.hblkhd;
}

/* Writes and reads a page in each of many blocks, to show any growth. */
static void weigh_heap(struct rig *rig, const char *way, const char *path)
{
    struct chip_spec spec;
    struct tephra_error error;
    char name[PATH_MAX];
    (void)snprintf(name, sizeof name, "%s%s", way, path);
    must(chip_spec_parse("vvdn-512g", &spec, &error) == 0 && chip_create(path, &spec, NULL, &error) == 0,
         error.text);

    const size_t before = heap_in_use();
    const int opened = tephra_device_open(name, NULL, &rig->flash, &error);
    unlink(path);
    must(opened == 0, error.text);
    const size_t when_open = heap_in_use() - before;
    for (uint32_t block = 0; block < BLOCKS; block++)
        must(transfer(rig, CHIP_WRITE, block, 0, spec.geometry.page_size) &&
                 transfer(rig, CHIP_READ, block, 0, spec.geometry.page_size),
             "a transfer");
    const size_t when_used = heap_in_use() - before;
    printf("%svvdn-512g: %zu KiB of heap when open, %zu after %d blocks\n", way, when_open / 1024,
           when_used / 1024, BLOCKS);
    tephra_device_close(rig->flash);
}

int main(int count, char **arguments)
{
    must(count == 2, "name a scratch file that does not exist");
    struct rig *rig = calloc(1, sizeof *rig);
    must(rig, "out of memory");
    time_file(rig, arguments[1]);
    time_cuts(rig, "nor:size=8M,block=128K");
    time_cuts(rig, "nand:size=8M,block=128K,page=2K");
    time_cuts(rig, "mlc:size=8M,block=128K,page=2K");
    weigh_heap(rig, "", arguments[1]);
    weigh_heap(rig, "sim:", arguments[1]);
    free(rig);
    return EXIT_SUCCESS;
}
