/* What the PCI-FLASH2 driver shares with its self-test. */
#ifndef HAL_DRIVERS_PCI_FLASH2_INTERNAL_H
#define HAL_DRIVERS_PCI_FLASH2_INTERNAL_H

#include "hal/drivers/pci_flash2/bank.h"
#include "hal/drivers/pci_flash2/layout.h"
#include "hal/drivers/word_flash.h"

struct pci_flash2 {
    struct word_flash words;
    unsigned bank_count;
    struct bank banks[FLASH2_BANKS];
};

static inline struct bank *pci_flash2_bank_at(struct word_flash *words, uint32_t address)
{
    return &((struct pci_flash2 *)words)->banks[address / FLASH2_BANK_SIZE];
}

int pci_flash2_selftest(struct driver *driver, const struct selftest *test);

#endif
