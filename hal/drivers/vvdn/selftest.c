#include "hal/drivers/vvdn/selftest.h"

#include "hal/error.h"

#include <errno.h>

static struct vvdn_chips *chips_of(const struct raw_nand_trial *trial)
{
    return trial->controller;
}

static int try_reset(struct raw_nand_trial *trial)
{
    return vvdn_chips_reset(chips_of(trial), trial->block);
}

static int try_set_feature(struct raw_nand_trial *trial)
{
    return vvdn_chips_set_timing_mode(chips_of(trial), trial->block);
}

static int try_parameter_page(struct raw_nand_trial *trial)
{
    error_describe(&trial->detail, "%s", chips_of(trial)->parameters.model);
    return vvdn_chips_check_parameters(chips_of(trial), trial->block, &trial->detail);
}

static int try_status(struct raw_nand_trial *trial)
{
    return vvdn_chips_status(chips_of(trial), trial->block, 0);
}

static int try_program(struct raw_nand_trial *trial)
{
    return raw_nand_trial_program(trial, 0);
}

static int try_read(struct raw_nand_trial *trial)
{
    return raw_nand_trial_check(trial, 0, 0, VVDN_PAGE_SIZE);
}

/* The page just read must lie on the chip as the driver believes, or it would miscount corrections. */
static int try_raw_read(struct raw_nand_trial *trial)
{
    const struct vvdn_memory *memory = chips_of(trial)->engine.memory;
    unsigned differing = 0;

    const int result =
        vvdn_chips_read_raw(chips_of(trial), trial->block, 0, VVDN_STEP_STRIDE, VVDN_STEP_SIZE);
    if (result < 0)
        return result;
    for (size_t at = 0; at < VVDN_STEP_SIZE; at++)
        differing += memory->raw[at] != memory->page[VVDN_STEP_SIZE + at];
    error_describe(&trial->detail, "%u of %u bytes needed correcting", differing, VVDN_STEP_SIZE);
    return differing <= VVDN_STRENGTH ? 0 : -EBADMSG;
}

static int start_block(struct raw_nand_trial *trial)
{
    const int result = raw_nand_trial_erase(trial);
    return result < 0 ? result : try_program(trial);
}

static int finish_block(struct raw_nand_trial *trial)
{
    const int result = try_read(trial);
    return result < 0 ? result : raw_nand_trial_erase(trial);
}

/* Runs a step on the first good block of each LUN that the test may touch. */
static int on_each_lun(struct raw_nand_trial *trial, int (*step)(struct raw_nand_trial *trial))
{
    const uint32_t luns = vvdn_chips_lun_count(chips_of(trial));
    uint32_t reached = 0;

    for (uint32_t lun = 0; lun < luns; lun++) {
        int result = raw_nand_trial_choose(trial, lun, luns);
        if (result == -ENOSPC)
            continue;
        if (result == 0)
            result = step(trial);
        if (result < 0)
            return fail(&trial->detail, result, "block %u, on channel %u", trial->block,
                        trial->block % VVDN_CHANNELS);
        reached++;
    }
    error_describe(&trial->detail, "%u of %u LUNs", reached, luns);
    return 0;
}

static int write_each_lun(struct raw_nand_trial *trial)
{
    return on_each_lun(trial, start_block);
}

/* Only after all are written, so that two LUNs that answer to one address are found out. */
static int read_each_lun(struct raw_nand_trial *trial)
{
    return on_each_lun(trial, finish_block);
}

int vvdn_selftest(struct raw_nand *nand, struct vvdn_chips *chips, const struct selftest *test)
{
    static const struct raw_nand_step steps[] = {
        {"reset", try_reset},
        {"set feature", try_set_feature},
        {"read parameter page", try_parameter_page},
        {"read status", try_status},
        {"erase block", raw_nand_trial_erase},
        {"program page", try_program},
        {"read page", try_read},
        {"read raw", try_raw_read},
        {"write each LUN", write_each_lun},
        {"read each LUN", read_each_lun},
        {NULL, NULL},
    };
    struct raw_nand_trial trial = {.nand = nand, .controller = chips, .test = test};

    return raw_nand_trial_run(&trial, steps, &chips->engine.bus->clock);
}
