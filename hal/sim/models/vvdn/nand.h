/* What lies beyond the model's descriptor engines: the FPGA's BCH codec and the NAND chips of every channel.
 */
#ifndef HAL_SIM_MODELS_VVDN_NAND_H
#define HAL_SIM_MODELS_VVDN_NAND_H

#include "ecc/bch.h"
#include "hal/sim/emulator/chip.h"
#include "hal/sim/models/vvdn/descriptor.h"
#include "hal/sim/models/vvdn/faults.h"

enum { VVDN_MODEL_CHANNELS = 8, VVDN_MODEL_TARGETS = 2, VVDN_MODEL_LUNS = 2, VVDN_MODEL_RAW_PAGE = 18256 };

struct vvdn_model_target {
    bool was_reset;
    struct vvdn_model_lun {
        uint64_t busy_until;
        bool failed[2]; /* The last program or erase in each plane. */
    } luns[VVDN_MODEL_LUNS];
};

/* The first half of a multi-plane program, in its plane's register. */
struct vvdn_model_loaded {
    bool waiting;
    struct descriptor descriptor;
    uint8_t raw[VVDN_MODEL_RAW_PAGE];
};

struct vvdn_model_nand {
    struct chip *chip;
    struct vvdn_faults faults;
    struct bch *code;
    struct vvdn_model_target targets[VVDN_MODEL_CHANNELS][VVDN_MODEL_TARGETS];
    struct vvdn_model_loaded loaded[VVDN_MODEL_CHANNELS];
    uint8_t raw[VVDN_MODEL_RAW_PAGE];

    /* The FPGA's end of a descriptor's DMA. Transfers are rounded up to 4 bytes, hence the slack. */
    uint8_t data[DESCRIPTOR_MOST_DATA + 4];
    uint8_t spare[DESCRIPTOR_STEP];
};

/* When the channel's R/B# goes high, or went. UINT64_MAX: never. */
uint64_t vvdn_model_ready_time(const struct vvdn_model_nand *nand, unsigned channel);

/* Whether the chips could take the descriptor at `start`. Returns 0, or counts a violation. */
int vvdn_model_check(const struct vvdn_model_nand *nand, const struct descriptor *descriptor, uint64_t start);

/* Carries out a descriptor that ends at `end`, from or to `data` and `spare`. A failure of the flash shows
 * only in a later status. Returns 0, or a negative errno value for a broken rule or a failure of the host. */
int vvdn_model_execute(struct vvdn_model_nand *nand, const struct descriptor *descriptor, uint64_t end);

#endif
