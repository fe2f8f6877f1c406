/* The pci: form, which picks a driver by the IDs of the card that the user names. Nothing is written to a
 * card whose IDs or BARs are not those of a known one. */
#ifndef HAL_DRIVERS_PCI_CARDS_H
#define HAL_DRIVERS_PCI_CARDS_H

#include "hal/bus/pci.h"
#include "hal/driver.h"

/* pci:0000:03:00.0 */
extern const struct driver_form pci_form;

/* What the device may be, for people, or NULL. Neither known card has an ID of its own. */
const char *pci_card_guess(const struct pci_device *device);

/* The form's open, under another root: see hal/bus/sysfs.h. */
int pci_card_open_under(const char *root, struct driver_request *request, struct driver **driver,
                        struct tephra_error *error);

#endif
