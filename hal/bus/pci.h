/* PCI devices, found with libpci and mapped through sysfs. There is no DMA this way: see vfio.h. */
#ifndef HAL_BUS_PCI_H
#define HAL_BUS_PCI_H

#include "hal/bus/mapped.h"
#include "hal/bus/sysfs.h"
#include "hal/flash.h"

struct pci_device {
    char address[24]; /* As 0000:03:00.0. */
    struct sysfs_path directory;
    struct pci_identity identity;
    char driver[64]; /* The kernel driver that is bound, or "". */
    bool decodes_memory;
    struct pci_bar {
        uint64_t address, size; /* Size 0 for a BAR that is absent, unassigned or in I/O space. */
    } bars[MMIO_WINDOWS];
};

/* Neither of these writes to any device. The domain may be left out of an address. -EINVAL, -ENODEV. */
int pci_device_find(const char *root, const char *address, struct pci_device *device,
                    struct tephra_error *error);
int pci_device_list(const char *root, void (*visit)(void *context, const struct pci_device *device),
                    void *context, struct tephra_error *error);

/* Enables the device and maps a BAR, uncached, as `window`. -EBUSY if a kernel driver has the device. */
int pci_device_map(const struct pci_device *device, unsigned bar, struct mapped_bus *mapped, unsigned window,
                   struct tephra_error *error);

#endif
