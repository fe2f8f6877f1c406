#include "hal/drivers/fmc/selftest.h"

#include "hal/error.h"

#include <errno.h>

/* Move Page must keep the lowest bit of the page number. */
enum { EVEN_PAGE, ODD_PAGE, COPY_PAGE };

static int try_reset(struct raw_nand_trial *trial)
{
    return fmc_core_probe(trial->controller, &trial->detail);
}

static int try_attributes(struct raw_nand_trial *trial,
                          int (*get)(struct fmc_core *core, uint32_t *attributes))
{
    uint32_t attributes;
    const int result = get(trial->controller, &attributes);
    if (result == 0)
        error_describe(&trial->detail, "0x%08x", attributes);
    return result;
}

static int try_flash_attributes(struct raw_nand_trial *trial)
{
    return try_attributes(trial, fmc_core_flash_attributes);
}

static int try_fmc_attributes(struct raw_nand_trial *trial)
{
    return try_attributes(trial, fmc_core_fmc_attributes);
}

static int try_even_page(struct raw_nand_trial *trial)
{
    return raw_nand_trial_program(trial, EVEN_PAGE);
}

static int try_odd_page(struct raw_nand_trial *trial)
{
    return raw_nand_trial_program(trial, ODD_PAGE);
}

static int try_one_code_block(struct raw_nand_trial *trial)
{
    return raw_nand_trial_check(trial, EVEN_PAGE, EVEN_PAGE,
                                trial->nand->whole.geometry.page_size / FMC_CODE_BLOCKS);
}

static int try_whole_page(struct raw_nand_trial *trial)
{
    return raw_nand_trial_check(trial, ODD_PAGE, ODD_PAGE, trial->nand->whole.geometry.page_size);
}

static int try_move(struct raw_nand_trial *trial)
{
    return fmc_core_move_page(trial->controller, fmc_address_of(trial->block, EVEN_PAGE),
                              fmc_address_of(trial->block, COPY_PAGE));
}

static int check_copy(struct raw_nand_trial *trial)
{
    return raw_nand_trial_check(trial, COPY_PAGE, EVEN_PAGE, trial->nand->whole.geometry.page_size);
}

/* Expects what the steps since the reset have done. */
static int try_counters(struct raw_nand_trial *trial)
{
    uint32_t count[FMC_COUNTERS];

    const int result = fmc_core_counters(trial->controller, count);
    if (result < 0)
        return result;
    error_describe(&trial->detail, "reads %u, writes %u, moves %u, erases %u", count[FMC_READS],
                   count[FMC_WRITES], count[FMC_MOVES], count[FMC_ERASES]);
    const bool right =
        count[FMC_READS] == 3 && count[FMC_WRITES] == 2 && count[FMC_MOVES] == 1 && count[FMC_ERASES] == 2;
    return right ? 0 : -ECOMM;
}

int fmc_selftest(struct raw_nand *nand, struct fmc_core *core, const struct selftest *test)
{
    static const struct raw_nand_step steps[] = {
        {"reset", try_reset},
        {"get flash attributes", try_flash_attributes},
        {"get FMC attributes", try_fmc_attributes},
        {"erase block", raw_nand_trial_erase},
        {"set page", try_even_page},
        {"set next page", try_odd_page},
        {"get 1 code block", try_one_code_block},
        {"get 64 code blocks", try_whole_page},
        {"move page", try_move},
        {"get moved page", check_copy},
        {"erase used block", raw_nand_trial_erase},
        {"get counters", try_counters},
        {NULL, NULL},
    };
    struct raw_nand_trial trial = {.nand = nand, .controller = core, .test = test};

    return raw_nand_trial_run(&trial, steps, &core->bus->clock);
}
