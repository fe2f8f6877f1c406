/* The FMCs of the model in time. Each runs one transaction at a time, and all share one engine in each
 * direction behind the specification's arbiter. */
#ifndef HAL_SIM_MODELS_FMC_SCHEDULE_H
#define HAL_SIM_MODELS_FMC_SCHEDULE_H

#include "hal/sim/models/card.h"
#include "hal/sim/models/fmc/core.h"

/* The running command and one behind it. The real depth is unknown, so this is the least that could work. */
enum { FMC_MODEL_FIFO = 2 };

enum fmc_model_phase {
    FMC_MODEL_IDLE,
    FMC_MODEL_BEFORE,
    FMC_MODEL_ARBITRATING,
    FMC_MODEL_TRANSFERRING,
    FMC_MODEL_AFTER,
    FMC_MODEL_STARVED, /* DMA has failed to feed it, and only a reset ends that. */
};

struct fmc_model_unit {
    struct fmc_model_core core;
    uint32_t argument;
    bool uses_dma;
    uint64_t dma_address;

    struct fmc_model_command fifo[FMC_MODEL_FIFO];
    size_t queued;
    /* Of fifo[0]: */
    struct fmc_model_course course;
    enum fmc_model_phase phase;
    uint64_t started, phase_ends, arbitrating;
};

/* The masks have a bit for each FMC. */
struct fmc_model_arbiter {
    unsigned requests, working_set, granted;
};

/* Start it zeroed but for the card and the units. */
struct fmc_model_schedule {
    struct card *card;
    struct fmc_model_unit *units;
    unsigned count;
    struct fmc_model_arbiter arbiters[FMC_MODEL_NO_ENGINE];
    uint32_t chance;
    uint64_t time, next_event;
};

/* Lets all happen that is due by `now`. The other calls act at that time. */
void fmc_model_catch_up(struct fmc_model_schedule *schedule, uint64_t now);

/* The FIFO must have room. */
void fmc_model_queue(struct fmc_model_schedule *schedule, struct fmc_model_unit *unit,
                     struct fmc_model_command command);

/* Forgets the unit's commands, and takes any engine from it. */
void fmc_model_abort(struct fmc_model_schedule *schedule, struct fmc_model_unit *unit);

#endif
