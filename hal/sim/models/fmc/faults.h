/* The faults of the modelled FMC, which a test may set at any time. */
#ifndef HAL_SIM_MODELS_FMC_FAULTS_H
#define HAL_SIM_MODELS_FMC_FAULTS_H

#include <stdbool.h>
#include <stdint.h>

/* What can differ or go wrong in the controller, as opposed to the flash. All zero is a sound one. */
struct fmc_faults {
    bool unplugged;
    bool stuck;             /* No command finishes. */
    bool flash_missing;     /* The attributes read as ones. */
    bool erase_transfers;   /* An erase ends with an empty transfer, so it can signal ERR or be dropped. */
    unsigned dead_devices;  /* A bit for each of the four: it reads as ones, and fails to program or erase. */
    unsigned drop_commands; /* So many of the next page transfers time out in arbitration. */
    uint32_t counters_start; /* What a reset leaves in every counter, to make them wrap. */
};

#endif
