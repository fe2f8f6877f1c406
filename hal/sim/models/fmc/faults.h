/* The faults of the modelled FMCs, which a test may set at any time. */
#ifndef HAL_SIM_MODELS_FMC_FAULTS_H
#define HAL_SIM_MODELS_FMC_FAULTS_H

#include <stdbool.h>
#include <stdint.h>

/* What can differ or go wrong in the controller, as opposed to the flash. All zero is a sound one. */
struct fmc_faults {
    bool first_revision; /* The bridge is of revision 1, which has one FMC and no DMA. */
    bool unplugged;
    bool erase_transfers;    /* An erase ends with an empty transfer, so it can signal ERR or be dropped. */
    bool reads_count_errors; /* Get Blocks adds to the count of device errors. */
    uint32_t counters_start; /* What a reset leaves in every counter, to make them wrap. */

    unsigned spared;        /* A bit for each FMC that has none of the faults below. */
    bool stuck;             /* No command finishes. */
    bool flash_missing;     /* The attributes read as ones. */
    bool dma_fails;         /* The host refuses every DMA. */
    unsigned dead_devices;  /* A bit for each of the four: it reads as ones, and fails to program or erase. */
    unsigned drop_commands; /* So many of the next page transfers time out in arbitration. */
};

#endif
