/* A register-level model of the PCI-FLASH2, over an emulated nor-64m: 32 chips, each with its own state
 * machine and its own pace.
 *
 * A bank forgives a driver's recovery, which lasts from power-up or a command of all ones until the next
 * autoselect. At other times, whatever a real chip would ignore or misread is counted as a violation. So is a
 * write to the SRAM, unless it borrows the word just read and puts it back before any other access. */
#ifndef HAL_SIM_MODELS_PCI_FLASH2_MODEL_H
#define HAL_SIM_MODELS_PCI_FLASH2_MODEL_H

#include "hal/driver.h"
#include "hal/drivers/pci_flash2/layout.h"
#include "hal/sim/models/card.h"

/* How the card is built and what ails it. A test may change these between accesses. */
struct pci_flash2_board {
    unsigned banks;
    bool aliases; /* The banks repeat through the BAR; otherwise the rest of it reads as ones. */
    uint8_t manufacturer;
    uint8_t protected_groups[FLASH2_BANKS]; /* A bit for each MiB. */
    bool stuck;                             /* Time stands still for the chips. */
    bool unplugged;
    uint64_t sram_accesses; /* Counted by the model. */
};

/* The chip outlives the card. It has a bank for every 32 blocks. Returns 0, -EINVAL or -ENOMEM. */
int pci_flash2_model_create(struct chip *chip, struct card **card);

struct pci_flash2_board *pci_flash2_model_board(struct card *card);

/* Says that the driver was killed: the chips stay as they are, and forgive a recovery again. */
void pci_flash2_model_expect_recovery(struct card *card);

extern const struct driver_simulation pci_flash2_simulation;

#endif
