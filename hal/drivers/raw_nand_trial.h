/* The frame of a raw NAND driver's self-test: a list of steps that work on one good block, timed in turn. */
#ifndef HAL_DRIVERS_RAW_NAND_TRIAL_H
#define HAL_DRIVERS_RAW_NAND_TRIAL_H

#include "hal/drivers/raw_nand.h"

struct raw_nand_trial {
    struct raw_nand *nand;
    void *controller; /* The driver's own, for its steps. */
    const struct selftest *test;
    uint32_t block;
    struct tephra_error detail; /* What a step read, or why it failed; it may stay empty. */
};

struct raw_nand_step {
    const char *name; /* NULL ends the list. */
    int (*run)(struct raw_nand_trial *trial);
};

/* Chooses a block and makes sure of the bad-block table, then runs and reports steps until one fails. */
int raw_nand_trial_run(struct raw_nand_trial *trial, const struct raw_nand_step *steps,
                       const struct clock *clock);

/* Moves to the first good one of the test's blocks `skip`, `skip + stride` and so on. -ENOSPC: none is. */
int raw_nand_trial_choose(struct raw_nand_trial *trial, uint32_t skip, uint32_t stride);

int raw_nand_trial_erase(struct raw_nand_trial *trial);

/* Programs a page with a pattern that depends on its place. */
int raw_nand_trial_program(struct raw_nand_trial *trial, uint32_t page);

/* Reads the first `length` bytes of a page. -EBADMSG: they are not the pattern of `original_page`. */
int raw_nand_trial_check(struct raw_nand_trial *trial, uint32_t page, uint32_t original_page,
                         uint32_t length);

#endif
