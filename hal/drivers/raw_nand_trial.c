#include "hal/drivers/raw_nand_trial.h"

#include "hal/error.h"

#include <errno.h>
#include <stdlib.h>

int raw_nand_trial_choose(struct raw_nand_trial *trial, uint32_t skip, uint32_t stride)
{
    struct tephra_flash *flash = &trial->nand->driver.flash;

    for (uint32_t i = skip; i < trial->test->block_count; i += stride) {
        trial->block = trial->test->first_block + i;
        const int bad = flash->ops->is_bad(flash, trial->block);
        if (bad <= 0)
            return bad;
    }
    return -ENOSPC;
}

int raw_nand_trial_erase(struct raw_nand_trial *trial)
{
    struct tephra_flash *flash = &trial->nand->driver.flash;
    return flash->ops->erase(flash, trial->block);
}

/* Multiplying by a large odd number makes each address and data line matter. */
static uint8_t pattern_byte(uint32_t block, uint32_t page, uint32_t offset)
{
    return (uint8_t)((((block << 9) + page) * 0x10001U + offset + 1) * 0x9E3779B1U >> 24);
}

int raw_nand_trial_program(struct raw_nand_trial *trial, uint32_t page)
{
    struct tephra_flash *flash = &trial->nand->driver.flash;
    const uint32_t page_size = flash->geometry.page_size;

    uint8_t *data = malloc(page_size);
    if (!data)
        return -ENOMEM;
    for (uint32_t at = 0; at < page_size; at++)
        data[at] = pattern_byte(trial->block, page, at);
    const int result = flash->ops->program(flash, trial->block, page * page_size, data, page_size);
    free(data);
    return result;
}

int raw_nand_trial_check(struct raw_nand_trial *trial, uint32_t page, uint32_t original_page, uint32_t length)
{
    struct tephra_flash *flash = &trial->nand->driver.flash;

    uint8_t *data = malloc(length);
    if (!data)
        return -ENOMEM;
    int result = flash->ops->read(flash, trial->block, page * flash->geometry.page_size, data, length);
    for (uint32_t at = 0; at < length && result >= 0; at++)
        result = data[at] == pattern_byte(trial->block, original_page, at) ? 0 : -EBADMSG;
    free(data);
    return result;
}

/* The first erase of a new device also stores the table, so it gets a step of its own. */
static int prepare(struct raw_nand_trial *trial)
{
    const int result = raw_nand_trial_choose(trial, 0, 1);
    if (result == -ENOSPC)
        return fail(&trial->detail, result, "no good block to test on");
    error_describe(&trial->detail, "testing on block %u", trial->block);
    return result < 0 ? result : raw_nand_trial_erase(trial);
}

static int run_step(struct raw_nand_trial *trial, const struct raw_nand_step *step, const struct clock *clock)
{
    const uint64_t started = clock_now(clock);

    trial->detail.text[0] = '\0';
    const int result = step->run(trial);
    return selftest_report(trial->test, clock, started, step->name, result,
                           trial->detail.text[0] ? trial->detail.text : NULL);
}

int raw_nand_trial_run(struct raw_nand_trial *trial, const struct raw_nand_step *steps,
                       const struct clock *clock)
{
    static const struct raw_nand_step preparation = {"bad-block table", prepare};

    int result = run_step(trial, &preparation, clock);
    for (const struct raw_nand_step *step = steps; step->name && result == 0; step++)
        result = run_step(trial, step, clock);
    return result;
}
