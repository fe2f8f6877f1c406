/* The NAND chips of the VVDN card: finding them, and the commands that the FPGA can be trusted with.
 *
 * Blocks are numbered across channels first, then targets, then LUNs. Data travels through engine.memory.
 * Calls return 0 or an error of hal/flash.h. A channel on which a descriptor failed is probed again before
 * its next command. */
#ifndef HAL_DRIVERS_VVDN_CHIPS_H
#define HAL_DRIVERS_VVDN_CHIPS_H

#include "hal/drivers/vvdn/engine.h"
#include "hal/drivers/vvdn/onfi.h"

enum { VVDN_TARGETS = 2, VVDN_PAGES_PER_BLOCK = 512 };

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

/* Reads page and seal through the ECC, which does not tell how it fared. */
int vvdn_chips_read(struct vvdn_chips *chips, uint32_t block, uint32_t page);

/* Reads an even number of bytes, at most VVDN_PAGE_SIZE, as they lie on the chip. */
int vvdn_chips_read_raw(struct vvdn_chips *chips, uint32_t block, uint32_t page, uint32_t column,
                        uint32_t length);

/* These two wait for the chip, and return what its status says. */
int vvdn_chips_program(struct vvdn_chips *chips, uint32_t block, uint32_t page);
int vvdn_chips_erase(struct vvdn_chips *chips, uint32_t block);

/* How the last program or erase in this page's LUN went, once the channel is idle. */
int vvdn_chips_status(struct vvdn_chips *chips, uint32_t block, uint32_t page);

#endif
