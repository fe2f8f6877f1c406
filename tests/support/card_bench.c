#include "tests/support/card_bench.h"

#include "hal/sim/emulator/array.h"

#include <criterion/criterion.h>
#include <stdio.h>
#include <string.h>

static void keep_open(struct mmio *bus)
{
    (void)bus;
}

void card_bench_start(struct card_bench *bench, const char *chip,
                      int (*create)(struct chip *, struct card **), card_driver_open_fn *open)
{
    *bench = (struct card_bench){.open = open};
    cr_assert_eq(chip_new(chip, NULL, &bench->chip, NULL), 0);
    cr_assert_eq(create(bench->chip, &bench->card), 0);
    cr_assert_eq(card_bus_open(bench->card, &bench->bus), 0);
    bench->owning_ops = bench->bus->ops;
    bench->lasting_ops = *bench->bus->ops;
    bench->lasting_ops.close = keep_open;
    bench->bus->ops = &bench->lasting_ops;
}

static void close_driver(struct card_bench *bench)
{
    if (bench->driver)
        bench->driver->ops->close(bench->driver);
    bench->driver = NULL;
}

void card_bench_stop(struct card_bench *bench)
{
    close_driver(bench);
    bench->owning_ops->close(bench->bus);
    cr_assert_eq(chip_violations(bench->chip), bench->expected_violations, "%s",
                 chip_last_violation(bench->chip));
    chip_close(bench->chip);
}

void card_bench_open(struct card_bench *bench)
{
    close_driver(bench);
    struct tephra_error error;
    cr_assert_eq(bench->open(bench->bus, &bench->request, &bench->driver, &error), 0, "%s", error.text);
    bench->flash = &bench->driver->flash;
}

void card_bench_refuses(struct card_bench *bench, int code, const char *words)
{
    close_driver(bench);
    struct tephra_error error;
    cr_assert_eq(bench->open(bench->bus, &bench->request, &bench->driver, &error), code);
    cr_assert(strstr(error.text, words), "%s", error.text);
}

void card_bench_caught(struct card_bench *bench, const char *words)
{
    cr_assert_gt(chip_violations(bench->chip), bench->expected_violations, "not caught: %s", words);
    cr_assert(strstr(chip_last_violation(bench->chip), words), "%s", chip_last_violation(bench->chip));
    bench->expected_violations = chip_violations(bench->chip);
}

int card_bench_program(struct card_bench *bench, uint32_t block, uint32_t offset, const char *text)
{
    return bench->flash->ops->program(bench->flash, block, offset, text, (uint32_t)strlen(text));
}

int card_bench_erase(struct card_bench *bench, uint32_t block)
{
    return bench->flash->ops->erase(bench->flash, block);
}

int card_bench_touch(struct card_bench *bench, uint32_t block)
{
    uint8_t word[4];
    return bench->flash->ops->read(bench->flash, block, 0, word, sizeof word);
}

void card_bench_holds(struct card_bench *bench, uint32_t block, uint32_t offset, const char *text)
{
    char found[64] = "";
    cr_assert_lt(strlen(text), sizeof found);
    cr_assert_eq(chip_peek(bench->chip, block, offset, found, (uint32_t)strlen(text)), 0);
    cr_assert_str_eq(found, text, "block %u at %u", block, offset);
}

static void note_step(void *context, const struct selftest_step *step)
{
    struct card_bench_steps *steps = context;
    const size_t used = strlen(steps->text);
    if (step->result == 0)
        (void)snprintf(steps->text + used, sizeof steps->text - used, "%s;", step->name);
}

struct card_bench_steps card_bench_selftest(struct card_bench *bench, uint32_t first_block, uint32_t count)
{
    struct card_bench_steps steps = {""};
    const struct selftest test = {
        .first_block = first_block, .block_count = count, .context = &steps, .report = note_step};
    cr_assert_eq(bench->driver->ops->selftest(bench->driver, &test), 0, "after %s", steps.text);
    return steps;
}
