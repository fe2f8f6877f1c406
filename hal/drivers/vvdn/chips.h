/* The NAND chips of the VVDN card: finding them, and the commands that the FPGA can be trusted with.
 *
 * Blocks are numbered across channels first, then targets, then LUNs, then planes. Calls return 0 or an error
 * of hal/flash.h. A channel on which a descriptor failed is probed again before its next command. */
#ifndef HAL_DRIVERS_VVDN_CHIPS_H
#define HAL_DRIVERS_VVDN_CHIPS_H

#include "hal/drivers/vvdn/engine.h"
#include "hal/drivers/vvdn/onfi.h"

enum { VVDN_TARGETS = 2, VVDN_MOST_LUNS = 2, VVDN_PLANES = 2, VVDN_PAGES_PER_BLOCK = 512 };

/* The commands for a page or a block. */
enum vvdn_command {
    VVDN_READ,      /* Whole steps and the seal, through the ECC, which does not tell how it fared. */
    VVDN_READ_SEAL, /* The seal alone, through the ECC, into `raw`. */
    VVDN_READ_RAW,  /* An even number of bytes, at most VVDN_PAGE_SIZE, as they lie on the chip. */
    VVDN_PROGRAM,
    VVDN_ERASE,
    VVDN_STATUS, /* Of the last program or erase in the plane, once the whole channel is idle. */
};

struct vvdn_order {
    enum vvdn_command command;
    uint32_t block, page;
    uint32_t column, length; /* Of VVDN_READ and VVDN_READ_RAW. */
    bool joins;              /* It does not wait for the channel's other LUNs. Its own must be idle. */
    bool first_plane;        /* The next order programs the same page of the LUN's other plane. */
};

/* Start it zeroed but for engine.bus. */
struct vvdn_chips {
    struct vvdn_engine engine;
    struct onfi_parameters parameters; /* Every target has the same geometry. */
    uint8_t timing_mode;
    bool channel_ready[VVDN_CHANNELS];
    uint64_t lost_descriptors;
};

/* Opens the engine and probes every target. Close the engine afterwards, even if this fails. */
int vvdn_chips_open(struct vvdn_chips *chips, struct tephra_error *error);

/* LUNs on the whole card. So many consecutive blocks each lie in a different one. */
uint32_t vvdn_chips_lun_count(const struct vvdn_chips *chips);

/* The steps of a probe, each for the target that holds `block`. The chips must be idle. */
int vvdn_chips_reset(struct vvdn_chips *chips, uint32_t block);
int vvdn_chips_set_timing_mode(struct vvdn_chips *chips, uint32_t block);
int vvdn_chips_check_parameters(struct vvdn_chips *chips, uint32_t block, struct tephra_error *error);

/* Probes the channel if it must be, which takes 100 ms. */
int vvdn_chips_prepare(struct vvdn_chips *chips, unsigned channel);

/* vvdn_engine_submit and vvdn_engine_poll, on a channel that has been prepared. */
uint32_t vvdn_chips_submit(struct vvdn_chips *chips, const struct vvdn_order *order,
                           struct vvdn_buffer *buffer);
int vvdn_chips_poll(struct vvdn_chips *chips, unsigned channel);

/* Runs one order on an idle channel, with the memory's `direct` buffer. */
int vvdn_chips_run(struct vvdn_chips *chips, const struct vvdn_order *order);

/* What the answer to VVDN_STATUS means. */
int vvdn_status_result(const struct vvdn_buffer *buffer);

#endif
