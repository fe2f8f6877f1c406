/* The General Standards PCI-FLASH2, with 1 to 8 banks. Tested against a model, never on a card.
 *
 * Block 0 is the first sector above the SRAM. Only the self-test touches the SRAM. */
#ifndef HAL_DRIVERS_PCI_FLASH2_PCI_FLASH2_H
#define HAL_DRIVERS_PCI_FLASH2_PCI_FLASH2_H

#include "hal/bus/mmio.h"
#include "hal/driver.h"

/* The bus has BAR 2, and the driver owns it from here on, even on failure. Reading the chips' IDs takes
 * writes, even for a read-only request, so call this only for a card that the user has named. */
int pci_flash2_open(struct mmio *bus, const struct driver_request *request, struct driver **driver,
                    struct tephra_error *error);

#endif
