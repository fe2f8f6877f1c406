#include "hal/drivers/exercise.h"
#include "hal/drivers/fmc/internal.h"

#include <errno.h>
#include <string.h>

/* Move Page must keep the lowest bit of the page number, and pages are programmed in order. */
enum { ORIGINAL_PAGE, PAGE_BETWEEN, COPY_PAGE };

static struct fmc_core *core_of(const struct exercise *exercise)
{
    return &((struct fmc *)exercise->flash)->core;
}

static int try_reset(struct exercise *exercise)
{
    return fmc_core_probe(core_of(exercise), NULL);
}

static int try_attributes(struct exercise *exercise, int (*get)(struct fmc_core *core, uint32_t *attributes))
{
    uint32_t attributes;
    const int result = get(core_of(exercise), &attributes);
    if (result == 0)
        exercise_note(exercise, "0x%08x", attributes);
    return result;
}

static int try_flash_attributes(struct exercise *exercise)
{
    return try_attributes(exercise, fmc_core_flash_attributes);
}

static int try_fmc_attributes(struct exercise *exercise)
{
    return try_attributes(exercise, fmc_core_fmc_attributes);
}

static int try_one_code_block(struct exercise *exercise)
{
    struct tephra_flash *flash = exercise->flash;
    const int result = flash->ops->read(flash, exercise->block, 0, exercise->buffer, REED_SOLOMON_DATA);
    if (result < 0)
        return result;
    return memcmp(exercise->buffer, exercise->pattern, REED_SOLOMON_DATA) == 0 ? 0 : -EBADMSG;
}

static int try_page_of_zeros(struct exercise *exercise)
{
    return exercise->flash->ops->program(exercise->flash, exercise->block, PAGE_BETWEEN * exercise->length,
                                         exercise->buffer, exercise->length);
}

static int try_move(struct exercise *exercise)
{
    return fmc_core_move_page(core_of(exercise), fmc_address_of(exercise->block, ORIGINAL_PAGE),
                              fmc_address_of(exercise->block, COPY_PAGE));
}

static int check_copy(struct exercise *exercise)
{
    const int result = exercise->flash->ops->read(
        exercise->flash, exercise->block, COPY_PAGE * exercise->length, exercise->buffer, exercise->length);
    return result < 0 ? result : exercise_compare(exercise);
}

/* Expects what the steps since the reset have done. */
static int try_counters(struct exercise *exercise)
{
    uint32_t count[FMC_COUNTERS];

    const int result = fmc_core_counters(core_of(exercise), count);
    if (result < 0)
        return result;
    exercise_note(exercise, "reads %u, writes %u, moves %u, erases %u", count[FMC_READS], count[FMC_WRITES],
                  count[FMC_MOVES], count[FMC_ERASES]);
    const bool right =
        count[FMC_READS] == 3 && count[FMC_WRITES] == 2 && count[FMC_MOVES] == 1 && count[FMC_ERASES] == 2;
    return right ? 0 : -ECOMM;
}

int fmc_selftest(struct driver *driver, const struct selftest *test)
{
    static const struct exercise_step steps[] = {
        {"first erase", exercise_erase}, /* On a new device it also stores the bad-block table. */
        {"reset", try_reset},
        {"get flash attributes", try_flash_attributes},
        {"get FMC attributes", try_fmc_attributes},
        {"erase block", exercise_erase},
        {"set page", exercise_program},
        {"get 1 code block", try_one_code_block},
        {"get 64 code blocks", exercise_read},
        {"set page of zeros", try_page_of_zeros},
        {"move page", try_move},
        {"get moved page", check_copy},
        {"erase used block", exercise_erase},
        {"get counters", try_counters},
        {NULL, NULL},
    };
    return exercise_run(driver, test, &((struct fmc *)driver)->core.bus->clock, steps);
}
