/* The faults of an emulated chip. They stay armed in its file, take effect at once in every process that has
 * it open, and repeat exactly from the same seed and calls. */
#ifndef HAL_SIM_EMULATOR_FAULTS_H
#define HAL_SIM_EMULATOR_FAULTS_H

#include "hal/sim/emulator/chip.h"

/* What a cut leaves of the program or erase in progress. The values are stored in the chip's file. */
enum chip_tear {
    CHIP_TEAR_RANDOM,       /* Any of the others, by the seed. */
    CHIP_TEAR_NOTHING,      /* It had not begun. */
    CHIP_TEAR_ALL,          /* It had finished. */
    CHIP_TEAR_PART,         /* A leading part is done. */
    CHIP_TEAR_NOISE,        /* Random bytes, which pass the ECC. */
    CHIP_TEAR_ECC_ERROR,    /* More wrong bits than the ECC corrects. */
    CHIP_TEAR_HEADER,       /* The first bytes are intact, over noise. */
    CHIP_TEAR_UNSTABLE,     /* Each read finds it done, not begun or garbled. */
    CHIP_TEAR_READS_ONCE,   /* The first read finds it done, later ones garbled. */
    CHIP_TEAR_FADES,        /* Done until the power-up after it is first read, then garbled. */
    CHIP_TEAR_VANISHES,     /* Likewise done, then not begun. */
    CHIP_TEAR_EMERGES,      /* Likewise not begun, then done. */
    CHIP_TEAR_LOOKS_ERASED, /* Reads as erased, and must not be programmed. */
    CHIP_TEAR_COUNT
};

/* As tear=NAME takes it. */
const char *chip_tear_name(enum chip_tear tear);

/* Arms a cut: `after` more page programs or erases succeed, and the next is torn. */
void chip_arm_cut(struct chip *chip, uint64_t after, enum chip_tear tear);

/* Cuts the power now, between two calls. */
void chip_cut_power(struct chip *chip);

/* Restarts the faults' random numbers. */
void chip_seed(struct chip *chip, uint64_t seed);

/* Arms each "FAULT=VALUE" in turn, or with "none" disarms all. If one is wrong, nothing changes.
 * -EINVAL, -EROFS. */
int chip_inject_all(struct chip *chip, const char *const *faults, size_t count, struct tephra_error *error);
int chip_inject(struct chip *chip, const char *fault, struct tephra_error *error);

struct chip_fault_help {
    const char *name, *value, *effect; /* "bitflip", "P", and a line for --help. */
};
/* Each fault in turn, then NULL. */
const struct chip_fault_help *chip_fault_help(size_t index);

/* Tells each armed fault, as chip_inject takes it. */
void chip_list_faults(const struct chip *chip, void (*visit)(void *context, const char *fault),
                      void *context);

#endif
