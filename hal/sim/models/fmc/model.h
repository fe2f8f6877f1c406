/* A register-level model of SLAC FMCs behind our host bridge, on an emulated chip of an fmc-* preset.
 *
 * A wrong access or command counts as a violation of the chip, and does nothing. Commands take the flash's
 * typical times and the engines' 40 MB/s, and the host's loads, stores and DMA what they would over PCI
 * Express. */
#ifndef HAL_SIM_MODELS_FMC_MODEL_H
#define HAL_SIM_MODELS_FMC_MODEL_H

#include "hal/driver.h"
#include "hal/sim/emulator/chip.h"
#include "hal/sim/models/card.h"
#include "hal/sim/models/fmc/faults.h"

/* Returns 0 or -ENOMEM. The chip must outlive the card. */
int fmc_model_create(struct chip *chip, struct card **card);

/* They may be changed at any time. */
struct fmc_faults *fmc_model_faults(struct card *card);

extern const struct driver_simulation fmc_simulation;

#endif
