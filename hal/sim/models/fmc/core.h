/* One of the model's FMC cores: it decodes a command and works the flash. It shares no constant with the
 * driver, so that a mistake in one shows against the other. */
#ifndef HAL_SIM_MODELS_FMC_CORE_H
#define HAL_SIM_MODELS_FMC_CORE_H

#include "hal/sim/emulator/chip.h"
#include "hal/sim/models/fmc/faults.h"

enum { FMC_MODEL_PAGE = 8448, FMC_MODEL_COUNTERS = 9, FMC_MODEL_CE_BLOCKS = 8192, FMC_MODEL_MOST = 16 };
enum { FMC_MODEL_TICK = 100 }; /* Nanoseconds. The core moves a word in each. */

/* What the bridge has seen of a core, as its STATUS shows it. */
enum {
    FMC_MODEL_WORD_VALID = 2,
    FMC_MODEL_ERR_SEEN = 4,
    FMC_MODEL_DELIVERED = 8,
    FMC_MODEL_ABANDONED = 16,
    FMC_MODEL_DMA_FAILED = 32,
};

struct fmc_model_command {
    uint32_t word, argument;
};

enum fmc_model_engine { FMC_MODEL_INBOUND, FMC_MODEL_OUTBOUND, FMC_MODEL_NO_ENGINE };

/* A transaction works by itself, then has an engine, then works by itself again. Times are nanoseconds. */
struct fmc_model_course {
    uint64_t before, transfer, after;
    enum fmc_model_engine engine;
    uint32_t bytes; /* Of the code blocks that it moves. */
};

/* How a transaction went, for the counters. */
struct fmc_model_history {
    uint64_t busy, arbitrating;
    bool congested; /* Another was waiting behind it. */
};

struct fmc_model_core {
    struct chip *chip;
    struct fmc_faults *faults;
    unsigned number;
    uint32_t chip_enables;
    uint32_t counters[FMC_MODEL_COUNTERS];
    unsigned failures;

    /* The bridge's end of the transfers. */
    uint8_t buffer[FMC_MODEL_PAGE];
    uint32_t word, seen;
};

/* The faults that this core has. */
const struct fmc_faults *fmc_model_own_faults(const struct fmc_model_core *core);

void fmc_model_reset(struct fmc_model_core *core);

/* Returns 0, or counts a violation and returns -EINVAL. The calls below take only commands that passed. */
int fmc_model_check(const struct fmc_model_core *core, struct fmc_model_command command);

struct fmc_model_course fmc_model_course(const struct fmc_model_core *core, struct fmc_model_command command);

/* Does all that the command does, at its end. Returns whether that has put code blocks in the buffer. */
bool fmc_model_finish(struct fmc_model_core *core, struct fmc_model_command command,
                      struct fmc_model_history history);

#endif
