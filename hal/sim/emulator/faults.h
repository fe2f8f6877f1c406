/* The faults of an emulated chip. They stay armed in its file, take effect at once in every process that has
 * it open, and repeat exactly from the same seed and calls. */
#ifndef HAL_SIM_EMULATOR_FAULTS_H
#define HAL_SIM_EMULATOR_FAULTS_H

#include "hal/sim/emulator/chip.h"
#include "hal/sim/emulator/tear_kinds.h"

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
