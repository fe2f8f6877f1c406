/* The commands of one of SLAC's Flash Memory Controller cores. Nothing here knows of ECC.
 *
 * A command is started and then polled, so that one thread can keep many cores busy. Each ends within a
 * bounded time, with 0 or an error of hal/flash.h. If its end was not seen, the core is reset, and the next
 * command probes it first. */
#ifndef HAL_DRIVERS_FMC_CORE_H
#define HAL_DRIVERS_FMC_CORE_H

#include "hal/drivers/fmc/bridge.h"

enum {
    FMC_CODE_BLOCK_SIZE = 132,
    FMC_CODE_BLOCKS = FMC_RAW_PAGE_SIZE / FMC_CODE_BLOCK_SIZE, /* In a page. */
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

/* Chip enable in bits 20:19, block in 18:6, page in 5:0: the page's number within its FMC. */
typedef uint32_t fmc_address;

enum fmc_function {
    FMC_GET_FLASH_ATTRIBUTES,
    FMC_GET_FMC_ATTRIBUTES,
    FMC_GET_COUNTER,
    FMC_GET_BLOCKS, /* Brings a page's first code blocks to the port. The core cannot skip any. */
    FMC_SET_PAGE,   /* Programs the port's page. */
    FMC_MOVE_PAGE,  /* Errors and all. It must keep chip enable, plane and the page number's lowest bit. */
    FMC_ERASE_BLOCK,
};

struct fmc_command {
    enum fmc_function function;
    uint32_t parameter;      /* An fmc_address, or an enum fmc_counter. */
    uint32_t code_blocks;    /* Of Get Blocks. */
    fmc_address destination; /* Of Move Page. */
};

/* What a core is awaited for. */
enum fmc_stage {
    FMC_AWAITING_ATTRIBUTES, /* These three prepare for a command, where that is needed. */
    FMC_AWAITING_ERRORS_BEFORE,
    FMC_AWAITING_TIMEOUTS_BEFORE,
    FMC_AWAITING_ANSWER,   /* Of a query. */
    FMC_AWAITING_DELIVERY, /* Of Get Blocks, through a bridge that tells of it. */
    FMC_AWAITING_ROOM,     /* These three follow any other command. */
    FMC_AWAITING_ERRORS_AFTER,
    FMC_AWAITING_TIMEOUTS_AFTER,
};

/* Start it zeroed but for the port. */
struct fmc_core {
    struct fmc_port port;
    uint32_t flash_attributes; /* As the latest probe found them. */
    bool probed;               /* And no command has gone astray since. */
    bool knows_errors, knows_timeouts;
    uint32_t device_errors, arbitration_timeouts;
    fmc_address buffered_page;
    uint32_t buffered_blocks; /* Of that page, at the port. */

    /* The command under way. */
    struct fmc_command command;
    enum fmc_stage stage;
    int outcome;       /* So far. */
    uint32_t answer;   /* Of a query that has ended. */
    uint64_t expected; /* The stage is not likely to end before this time... */
    uint64_t due;      /* ...and polling does nothing before this one. */
};

/* Both return -EINPROGRESS until the command has ended, and then its result. -EIO: the flash failed it. */
int fmc_core_start(struct fmc_core *core, struct fmc_command command);
int fmc_core_poll(struct fmc_core *core);

/* The nanoseconds until a poll is due. */
uint64_t fmc_core_pause(const struct fmc_core *core);

/* The rest are for an idle core, and wait for their commands. */
int fmc_core_run(struct fmc_core *core, struct fmc_command command);

/* Resets the core, which clears its counters, and checks that it and its flash are there. */
int fmc_core_probe(struct fmc_core *core, struct tephra_error *error);

int fmc_core_counters(struct fmc_core *core, uint32_t values[FMC_COUNTERS]);

/* Makes these code blocks of the latest Get Blocks readable in fmc_port_page. */
int fmc_core_pull_blocks(struct fmc_core *core, uint32_t first, uint32_t count);

#endif
