/* The commands of SLAC's Flash Memory Controller core, through our host bridge. Nothing here knows of ECC.
 *
 * Each call waits for its command, for a bounded time, and returns 0 or an error of hal/flash.h. After a
 * time-out the core is reset and probed again. */
#ifndef HAL_DRIVERS_FMC_CORE_H
#define HAL_DRIVERS_FMC_CORE_H

#include "hal/bus/mmio.h"
#include "hal/flash.h"

enum {
    FMC_CODE_BLOCK_SIZE = 132,
    FMC_CODE_BLOCKS = 64, /* In a page. */
    FMC_RAW_PAGE_SIZE = FMC_CODE_BLOCKS * FMC_CODE_BLOCK_SIZE,
    FMC_PAGES_PER_BLOCK = 64,
    FMC_BLOCKS_PER_CHIP = 8192,
};

enum fmc_counter {
    FMC_READS,
    FMC_WRITES,
    FMC_MOVES,
    FMC_ERASES,
    FMC_DEVICE_ERRORS,
    FMC_ARBITRATION_TIME,
    FMC_BUSY_TIME,
    FMC_ARBITRATION_TIMEOUTS,
    FMC_CONGESTION,
    FMC_COUNTERS
};

/* Chip enable in bits 20:19, block in 18:6, page in 5:0: the page's number within the device. */
typedef uint32_t fmc_address;

static inline fmc_address fmc_address_of(uint32_t block, uint32_t page)
{
    return block * FMC_PAGES_PER_BLOCK + page;
}

/* Start it zeroed but for the bus. */
struct fmc_core {
    struct mmio *bus;
    uint32_t chip_enables;
    bool ready; /* Probed, and no command has gone astray since: the two counters below are the core's. */
    uint32_t device_errors, arbitration_timeouts;
    fmc_address buffered_page;
    uint32_t buffered_blocks; /* Of that page, in the bridge's buffer. */
};

/* Resets the core, which clears its counters, and checks that it and its flash are there. */
int fmc_core_probe(struct fmc_core *core, struct tephra_error *error);

int fmc_core_flash_attributes(struct fmc_core *core, uint32_t *attributes);
int fmc_core_fmc_attributes(struct fmc_core *core, uint32_t *attributes);
int fmc_core_counters(struct fmc_core *core, uint32_t values[FMC_COUNTERS]);

/* Brings the first `count` code blocks of a page to the bridge's buffer. The core cannot skip any. */
int fmc_core_get_blocks(struct fmc_core *core, fmc_address page, uint32_t count);

/* Copies code blocks out of the bridge's buffer. */
int fmc_core_copy_blocks(struct fmc_core *core, uint32_t first, uint32_t count, uint8_t *bytes);

int fmc_core_set_page(struct fmc_core *core, fmc_address page, const uint8_t raw[FMC_RAW_PAGE_SIZE]);
int fmc_core_erase(struct fmc_core *core, uint32_t block);

/* Copies a page, errors included. Both must share chip enable, plane and the page number's lowest bit. */
int fmc_core_move_page(struct fmc_core *core, fmc_address from, fmc_address to);

#endif
