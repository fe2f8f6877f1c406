/* Our host bridge to the FMCs, in either revision: docs/hardware/fmc.md describes it. Each FMC has a port of
 * its own, with registers and room for one page. Nothing here knows the cores' commands. */
#ifndef HAL_DRIVERS_FMC_BRIDGE_H
#define HAL_DRIVERS_FMC_BRIDGE_H

#include "hal/bus/mmio.h"
#include "hal/flash.h"

enum { FMC_RAW_PAGE_SIZE = 8448, FMC_MOST = 16 };

enum fmc_status {
    FMC_FULL = 1,
    FMC_WORD_VALID = 2,
    FMC_ERROR_SEEN = 4,
    /* Revision 1 has none of these. */
    FMC_DELIVERED = 8,
    FMC_ABANDONED = 16,
    FMC_DMA_FAILED = 32,
};

/* Start it zeroed but for the bus. */
struct fmc_bridge {
    struct mmio *bus;
    unsigned revision, fmcs;
    uint32_t chip_enables;     /* Of each FMC. */
    struct mmio_buffer memory; /* A raw page for each FMC. */
    bool uses_dma;
};

struct fmc_port {
    const struct fmc_bridge *bridge;
    unsigned number;
};

/* Finds out what the bridge is, and leaves every FMC reset. */
int fmc_bridge_open(struct fmc_bridge *bridge, bool may_use_dma, struct tephra_error *error);

/* Closes the bus too, and is safe after a failed open. No command may be running. */
void fmc_bridge_close(struct fmc_bridge *bridge);

/* Forgets the FMC's commands and clears its counters. -ENODEV: the bridge is gone, or is now another. */
int fmc_port_reset(struct fmc_port port);

/* Returns the bits of enum fmc_status that the revision has, or -ENODEV. */
int fmc_port_status(struct fmc_port port);
void fmc_port_clear_status(struct fmc_port port);

/* The FIFO must have room. */
void fmc_port_send(struct fmc_port port, uint32_t command, uint32_t argument);
uint32_t fmc_port_word(struct fmc_port port);

/* The host's copy of the FMC's page. With DMA it is the only one; without, the next two calls move it. All
 * three are for between commands. */
uint8_t *fmc_port_page(struct fmc_port port);
void fmc_port_push_page(struct fmc_port port);
int fmc_port_pull_bytes(struct fmc_port port, uint32_t offset, uint32_t length); /* -ENODEV. */

#endif
