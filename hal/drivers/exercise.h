/* A self-test as a table of steps, which work on one good block and are each timed and reported. */
#ifndef HAL_DRIVERS_EXERCISE_H
#define HAL_DRIVERS_EXERCISE_H

#include "hal/driver.h"

struct exercise {
    struct tephra_flash *flash; /* The back end itself. */
    uint32_t block;
    uint32_t length; /* Of the pattern: a page of NAND, or a few hundred bytes of NOR. */
    const uint8_t *pattern;
    uint8_t *buffer; /* Room for the pattern and a page's spare bytes. */
    char detail[96];
};

struct exercise_step {
    const char *name;                      /* NULL ends the table. */
    int (*run)(struct exercise *exercise); /* 0, a negative errno value, or -EOPNOTSUPP to be skipped. */
};

/* Stops at the first failure and returns it, since each step builds on those before. -ENOSPC: no good block.
 */
int exercise_run(struct driver *driver, const struct selftest *test, const struct clock *clock,
                 const struct exercise_step *steps);

/* Adds to the current step's report. */
__attribute__((format(printf, 2, 3))) void exercise_note(struct exercise *exercise, const char *format, ...);

/* Returns -EBADMSG, with a note of the first difference, unless the buffer starts with the pattern. */
int exercise_compare(struct exercise *exercise);

/* Steps through the flash interface: erase the block, program the pattern at its start, and read that back.
 */
int exercise_erase(struct exercise *exercise);
int exercise_program(struct exercise *exercise);
int exercise_read(struct exercise *exercise);

#endif
