/* The model's FMC core: it decodes one command at a time and works the flash. It shares no constant with the
 * driver, so that a mistake in one shows against the other. */
#ifndef HAL_SIM_MODELS_FMC_CORE_H
#define HAL_SIM_MODELS_FMC_CORE_H

#include "hal/sim/emulator/chip.h"
#include "hal/sim/models/fmc/faults.h"

enum { FMC_MODEL_PAGE = 8448, FMC_MODEL_COUNTERS = 9 };

struct fmc_model_command {
    uint32_t word, argument;
};

struct fmc_model_core {
    struct chip *chip;
    struct fmc_faults faults;
    uint32_t counters[FMC_MODEL_COUNTERS];
    unsigned failures;

    /* The bridge's end of the transfers. */
    uint8_t buffer[FMC_MODEL_PAGE];
    uint32_t word;
    bool word_valid, error_seen;
};

uint32_t fmc_model_chip_enables(const struct fmc_model_core *core);

void fmc_model_reset(struct fmc_model_core *core);

/* Returns 0, or counts a violation and returns -EINVAL. The calls below take only commands that passed. */
int fmc_model_check(const struct fmc_model_core *core, struct fmc_model_command command);

/* In nanoseconds. */
uint64_t fmc_model_duration(const struct fmc_model_core *core, struct fmc_model_command command);

/* Does all that the command does, at its end. `congested` says that another was waiting behind it. */
void fmc_model_finish(struct fmc_model_core *core, struct fmc_model_command command, bool congested);

#endif
