/* A register-level model of the VVDN card with FPGA image 03.05, on an emulated chip of the vvdn-512g preset.
 * The chip may have fewer blocks, in any multiple of 32: the parameter page follows.
 *
 * A wrong access or descriptor counts as a violation of the chip. Such a descriptor does nothing, and
 * halts its engine as a DMA time-out does. */
#ifndef HAL_SIM_MODELS_VVDN_MODEL_H
#define HAL_SIM_MODELS_VVDN_MODEL_H

#include "hal/driver.h"
#include "hal/sim/emulator/chip.h"
#include "hal/sim/models/card.h"
#include "hal/sim/models/vvdn/faults.h"

/* Returns 0 or -ENOMEM. The chip must outlive the card. */
int vvdn_model_create(struct chip *chip, struct card **card);

/* They may be changed at any time. */
struct vvdn_faults *vvdn_model_faults(struct card *card);

extern const struct driver_simulation vvdn_simulation;

#endif
