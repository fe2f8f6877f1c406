/* The FMC driver's state, which its files share. */
#ifndef HAL_DRIVERS_FMC_INTERNAL_H
#define HAL_DRIVERS_FMC_INTERNAL_H

#include "ecc/reed_solomon.h"
#include "hal/drivers/fmc/core.h"
#include "hal/drivers/raw_nand.h"

enum { FMC_PAGE_SIZE = FMC_CODE_BLOCKS * REED_SOLOMON_DATA };

struct fmc_lane {
    struct fmc_core core;
    struct tephra_operation *running; /* The one that the core has a command for, or NULL. */
    uint32_t read_block, read_end;    /* Where the latest read stopped. */
};

struct fmc {
    struct raw_nand nand;
    struct fmc_bridge bridge;
    struct backlog backlog;
    struct reed_solomon *code;
    struct fmc_lane lanes[FMC_MOST];
};

/* Each FMC has so many blocks, which follow those of the one before. */
static inline uint32_t fmc_lane_blocks(const struct fmc *fmc)
{
    return fmc->bridge.chip_enables * FMC_BLOCKS_PER_CHIP;
}

static inline fmc_address fmc_address_of(const struct fmc *fmc, uint32_t block, uint32_t page)
{
    return block % fmc_lane_blocks(fmc) * FMC_PAGES_PER_BLOCK + page;
}

/* Gives the backlog a lane for each FMC. -ENOMEM. */
int fmc_lanes_init(struct fmc *fmc);

/* Returns the core of a block once it is idle. It stays so until the backlog is next used. */
struct fmc_core *fmc_idle_core(struct fmc *fmc, uint32_t block);

/* Gives the corrected data of one code block of the port's page. Returns what a read does. */
int fmc_correct(const struct fmc *fmc, const struct fmc_core *core, uint32_t index,
                uint8_t data[REED_SOLOMON_DATA]);

int fmc_describe(struct driver *driver, const struct describer *describer);

/* Tries every command on each FMC that the test's blocks reach, and whether its counters follow. */
int fmc_selftest(struct driver *driver, const struct selftest *test);

#endif
