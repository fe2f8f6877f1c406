#include "tests/hal/sim/emulator/bench.h"

#include "hal/blank.h"
#include "tests/support/heap.h"
#include "tests/support/texture.h"

#include <stdlib.h>

struct chip_bench chip_bench_open(const char *chip)
{
    struct chip_bench bench;
    struct tephra_error error;
    cr_assert_eq(chip_new(chip, NULL, &bench.chip, &error), 0, "%s", error.text);
    cr_assert_eq(device_attach(bench.chip, "", false, &bench.flash, &error), 0, "%s", error.text);
    bench.page = chip_spec(bench.chip)->program_size;
    return bench;
}

void chip_bench_close(struct chip_bench *bench)
{
    tephra_device_close(bench->flash);
    chip_close(bench->chip);
}

void chip_bench_inject(const struct chip_bench *bench, const char *fault)
{
    struct tephra_error error;
    cr_assert_eq(chip_inject(bench->chip, fault, &error), 0, "%s", error.text);
}

struct chip_stats chip_bench_stats(const struct chip_bench *bench)
{
    struct chip_stats stats;
    chip_stats(bench->chip, &stats);
    return stats;
}

void page_contents(uint32_t block, uint32_t page, uint8_t *data, uint32_t length)
{
    uint8_t *noise = texture_make(TEXTURE_NOISE, (uint64_t)block << 32 | page, length);
    memcpy(data, noise, length);
    free(noise);
}

int program_pages(const struct chip_bench *bench, uint32_t block, uint32_t first, uint32_t count)
{
    uint8_t *data = heap_zeroed(count * bench->page);
    for (uint32_t i = 0; i < count; i++)
        page_contents(block, first + i, data + i * bench->page, bench->page);
    int result =
        bench->flash->ops->program(bench->flash, block, first * bench->page, data, count * bench->page);
    free(data);
    return result;
}

int erase_block(const struct chip_bench *bench, uint32_t block)
{
    return bench->flash->ops->erase(bench->flash, block);
}

int read_page(const struct chip_bench *bench, uint32_t block, uint32_t page)
{
    uint8_t data[RAW_PAGE_MAX];
    return bench->flash->ops->read(bench->flash, block, page * bench->page, data, bench->page);
}

char look_at(const struct chip_bench *bench, uint32_t block, uint32_t page)
{
    uint8_t data[RAW_PAGE_MAX], contents[RAW_PAGE_MAX];
    int result = bench->flash->ops->read(bench->flash, block, page * bench->page, data, bench->page);
    if (result == -EBADMSG)
        return 'x';
    cr_assert_geq(result, 0);
    page_contents(block, page, contents, bench->page);
    if (memcmp(data, contents, bench->page) == 0)
        return 'c';
    return bytes_are_blank(data, bench->page) ? 'e' : 'n';
}

void expect_pages(const struct chip_bench *bench, uint32_t block, const char *expected)
{
    char found[64] = "";
    for (uint32_t page = 0; expected[page]; page++)
        found[page] = look_at(bench, block, page);
    cr_assert_str_eq(found, expected, "block %u of %s holds %s, not %s", block, chip_spec(bench->chip)->name,
                     found, expected);
}
