#include "hal/drivers/exercise.h"
#include "hal/drivers/vvdn/internal.h"
#include "hal/error.h"

#include <errno.h>
#include <string.h>

static struct vvdn_chips *chips_of(struct tephra_flash *flash)
{
    return &((struct vvdn *)flash)->lanes.pages.chips;
}

/* ---- Each command, on one block ---- */

static int try_reset(struct exercise *exercise)
{
    return vvdn_chips_reset(chips_of(exercise->flash), exercise->block);
}

static int try_set_feature(struct exercise *exercise)
{
    return vvdn_chips_set_timing_mode(chips_of(exercise->flash), exercise->block);
}

static int try_parameter_page(struct exercise *exercise)
{
    struct vvdn_chips *chips = chips_of(exercise->flash);
    struct tephra_error error;

    const int result = vvdn_chips_check_parameters(chips, exercise->block, &error);
    exercise_note(exercise, "%s", result < 0 ? error.text : chips->parameters.model);
    return result;
}

static int try_status(struct exercise *exercise)
{
    struct vvdn_chips *chips = chips_of(exercise->flash);

    const int result = vvdn_chips_run(chips, &(struct vvdn_order){VVDN_STATUS, .block = exercise->block});
    return result < 0 ? result : vvdn_status_result(&chips->engine.memory->direct);
}

/* The second step must lie on the chip where the driver believes, or it would miscount corrections. */
static int try_raw_read(struct exercise *exercise)
{
    struct vvdn_chips *chips = chips_of(exercise->flash);
    unsigned differing = 0;

    const int result =
        vvdn_chips_run(chips, &(struct vvdn_order){VVDN_READ_RAW, exercise->block, .column = VVDN_STEP_STRIDE,
                                                   .length = VVDN_STEP_SIZE});
    if (result < 0)
        return result;
    for (size_t at = 0; at < VVDN_STEP_SIZE; at++)
        differing += chips->engine.memory->direct.raw[at] != exercise->pattern[VVDN_STEP_SIZE + at];
    exercise_note(exercise, "%u of %u bytes need correcting", differing, VVDN_STEP_SIZE);
    return differing <= VVDN_STRENGTH ? 0 : -EBADMSG;
}

/* ---- Each LUN ---- */

typedef int lun_step_fn(struct tephra_flash *flash, uint32_t block);

/* Gives a block a page that starts with its number. */
static int sign_block(struct tephra_flash *flash, uint32_t block)
{
    uint8_t page[VVDN_PAGE_SIZE] = {0};

    memcpy(page, &block, sizeof block);
    const int result = flash->ops->erase(flash, block);
    return result < 0 ? result : flash->ops->program(flash, block, 0, page, sizeof page);
}

static int check_signature(struct tephra_flash *flash, uint32_t block)
{
    uint32_t signature;

    const int result = flash->ops->read(flash, block, 0, &signature, sizeof signature);
    if (result < 0)
        return result;
    return signature == block ? flash->ops->erase(flash, block) : -EBADMSG;
}

/* Runs the step on the first good block of each LUN that the test may touch. */
static int visit_luns(struct tephra_flash *flash, const struct selftest *test, lun_step_fn *step,
                      struct tephra_error *detail)
{
    const uint32_t luns = vvdn_chips_lun_count(chips_of(flash));
    uint64_t reached = 0; /* A bit for each LUN. */

    for (uint32_t block = test->first_block; block < test->first_block + test->block_count; block++) {
        if (reached >> block % luns & 1)
            continue;
        int result = flash->ops->is_bad(flash, block);
        if (result == 0) {
            reached |= UINT64_C(1) << block % luns;
            result = step(flash, block);
        }
        if (result < 0)
            return fail(detail, result, "block %u, on channel %u", block, block % VVDN_CHANNELS);
    }
    error_describe(detail, "%d of %u LUNs", __builtin_popcountll(reached), luns);
    return 0;
}

static int time_luns(struct tephra_flash *flash, const struct selftest *test, const char *name,
                     lun_step_fn *step)
{
    const struct clock *clock = &chips_of(flash)->engine.bus->clock;
    const uint64_t started = clock_now(clock);
    struct tephra_error detail;

    const int result = visit_luns(flash, test, step, &detail);
    return selftest_report(test, clock, started, name, result, detail.text);
}

int vvdn_selftest(struct driver *driver, const struct selftest *test)
{
    static const struct exercise_step steps[] = {
        {"first erase", exercise_erase}, /* On a new card it also stores the bad-block table. */
        {"reset", try_reset},
        {"set feature", try_set_feature},
        {"read parameter page", try_parameter_page},
        {"read status", try_status},
        {"erase block", exercise_erase},
        {"program page", exercise_program},
        {"read page", exercise_read},
        {"read raw", try_raw_read},
        {NULL, NULL},
    };
    struct tephra_flash *flash = &driver->flash;

    /* All are written before any is read, so that two LUNs that answer to one address are found out. */
    int result = exercise_run(driver, test, &chips_of(flash)->engine.bus->clock, steps);
    if (result == 0)
        result = time_luns(flash, test, "write each LUN", sign_block);
    return result < 0 ? result : time_luns(flash, test, "read each LUN", check_signature);
}
