/* A chip in memory, opened directly, for the emulator's tests. Failures fail the test. */
#ifndef TESTS_HAL_SIM_EMULATOR_BENCH_H
#define TESTS_HAL_SIM_EMULATOR_BENCH_H

#include "hal/device.h"
#include "hal/sim/emulator/array.h"
#include "hal/sim/emulator/faults.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <string.h>

#define BENCH_NOR "nor:size=64K,block=4K"
#define BENCH_NAND "nand:size=512K,block=32K,page=2K"
#define BENCH_MLC "mlc:size=512K,block=32K,page=2K,pair-distance=3"

#define RAW_PAGE_MAX (16384 + 1872)

struct chip_bench {
    struct chip *chip;
    struct tephra_flash *flash;
    uint32_t page; /* The chip's program_size. */
};

struct chip_bench chip_bench_open(const char *chip);
void chip_bench_close(struct chip_bench *bench);
void chip_bench_inject(const struct chip_bench *bench, const char *fault);
struct chip_stats chip_bench_stats(const struct chip_bench *bench);

/* The noise that belongs in a page. */
void page_contents(uint32_t block, uint32_t page, uint8_t *data, uint32_t length);

/* These return what the flash interface does. */
int program_pages(const struct chip_bench *bench, uint32_t block, uint32_t first, uint32_t count);
int erase_block(const struct chip_bench *bench, uint32_t block);
int read_page(const struct chip_bench *bench, uint32_t block, uint32_t page);

/* Reads a page and says what it holds: 'c' its contents, 'e' erased, 'x' an ECC error, 'n' anything else. */
char look_at(const struct chip_bench *bench, uint32_t block, uint32_t page);

/* The same for a block's first pages, a letter each. */
void expect_pages(const struct chip_bench *bench, uint32_t block, const char *expected);

#define expect_words(error, words)                                                                           \
    cr_assert(strstr((error).text, (words)), "\"%s\" lacks \"%s\"", (error).text, (words))

#endif
