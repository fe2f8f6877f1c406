/* A register-level model of the VVDN card with FPGA image 03.05, on an emulated chip of the vvdn-512g preset.
 * The chip may have fewer blocks, in any multiple of 32: the parameter page follows.
 *
 * A wrong access or descriptor counts as a violation of the chip. Such a descriptor does nothing, and
 * completes as after a DMA time-out. */
#ifndef HAL_SIM_MODELS_VVDN_MODEL_H
#define HAL_SIM_MODELS_VVDN_MODEL_H

#include "hal/driver.h"
#include "hal/sim/emulator/chip.h"
#include "hal/sim/models/card.h"

/* What can differ or go wrong in the card, as opposed to its cells. All zero is a sound one. */
struct vvdn_faults {
    bool unplugged;
    bool write_protected;
    uint32_t other_version;  /* What the FPGA reports instead of 03.05.00. */
    unsigned stuck_channels; /* A bit for each: R/B# stays low. */
    unsigned empty_channels; /* A bit for each: no chip answers. */
    unsigned lost_buffers; /* A bit for each data pointer, then the spare's: its DMA times out, in 1.07 s. */
    unsigned damaged_parameters; /* A bit for each copy of the parameter page. */
};

/* Returns 0 or -ENOMEM. The chip must outlive the card. */
int vvdn_model_create(struct chip *chip, struct card **card);

/* They may be changed at any time. */
struct vvdn_faults *vvdn_model_faults(struct card *card);

extern const struct driver_simulation vvdn_simulation;

#endif
