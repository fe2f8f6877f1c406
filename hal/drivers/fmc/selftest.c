#include "hal/drivers/exercise.h"
#include "hal/drivers/fmc/internal.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

/* Move Page must keep the lowest bit of the page number, and pages are programmed in order. */
enum { ORIGINAL_PAGE, PAGE_BETWEEN, COPY_PAGE };

static struct fmc_core *core_of(const struct exercise *exercise)
{
    return fmc_idle_core((struct fmc *)exercise->flash, exercise->block);
}

static fmc_address address_of(const struct exercise *exercise, uint32_t page)
{
    return fmc_address_of((const struct fmc *)exercise->flash, exercise->block, page);
}

static int try_reset(struct exercise *exercise)
{
    return fmc_core_probe(core_of(exercise), NULL);
}

static int try_attributes(struct exercise *exercise, enum fmc_function function)
{
    struct fmc_core *core = core_of(exercise);
    const int result = fmc_core_run(core, (struct fmc_command){.function = function});
    if (result == 0)
        exercise_note(exercise, "0x%08x", core->answer);
    return result;
}

static int try_flash_attributes(struct exercise *exercise)
{
    return try_attributes(exercise, FMC_GET_FLASH_ATTRIBUTES);
}

static int try_fmc_attributes(struct exercise *exercise)
{
    return try_attributes(exercise, FMC_GET_FMC_ATTRIBUTES);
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
    return fmc_core_run(core_of(exercise),
                        (struct fmc_command){.function = FMC_MOVE_PAGE,
                                             .parameter = address_of(exercise, ORIGINAL_PAGE),
                                             .destination = address_of(exercise, COPY_PAGE)});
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

/* Passes steps on, with their FMC's number if there are several. */
struct relay {
    const struct selftest *test;
    struct fmc_port port;
};

static void relay_step(void *context, const struct selftest_step *step)
{
    const struct relay *relay = context;
    struct selftest_step named = *step;
    char name[48];

    (void)snprintf(name, sizeof name, "FMC %u %s", relay->port.number, step->name);
    if (relay->port.bridge->fmcs > 1)
        named.name = name;
    relay->test->report(relay->test->context, &named);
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
    const struct fmc *fmc = (struct fmc *)driver;
    const uint32_t lane_blocks = fmc_lane_blocks(fmc), end = test->first_block + test->block_count;
    int verdict = -ENOSPC; /* Until some FMC has had a good block to try. */

    for (uint32_t first = test->first_block, count; first < end; first += count) {
        struct relay relay = {test, {&fmc->bridge, first / lane_blocks}};
        count = MIN(end - first, lane_blocks - first % lane_blocks);
        const int result = exercise_run(driver, &(struct selftest){first, count, &relay, relay_step},
                                        &fmc->bridge.bus->clock, steps);
        if (result != -ENOSPC && (verdict == 0 || verdict == -ENOSPC))
            verdict = result;
    }
    return verdict;
}
