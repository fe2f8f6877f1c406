/* A PCI card through Linux's VFIO: its BARs as windows, and DMA buffers mapped in the IOMMU. */
#ifndef HAL_BUS_VFIO_H
#define HAL_BUS_VFIO_H

#include "hal/bus/mmio.h"
#include "hal/flash.h"

/* Opens the card at an address such as 0000:03:00.0, which must already be bound to vfio-pci. The kernel lets
 * one process at a time have it: this waits up to 5 seconds, then returns -EBUSY. The bus is a mapped_bus. */
int vfio_open(const char *address, struct mmio **bus, struct tephra_error *error);

#endif
