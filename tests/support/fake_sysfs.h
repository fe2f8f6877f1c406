/* Devices in a sysfs and a /dev of our own, under the current directory, which is then the root ".".
 * Their memory is plain files of zeros. Use it between scratch_enter and scratch_leave. */
#ifndef SUPPORT_FAKE_SYSFS_H
#define SUPPORT_FAKE_SYSFS_H

#include <stdint.h>

#define FAKE_PCI "sys/bus/pci/devices/"

/* A disabled device with I/O ports at BAR 0, 256 bytes at BAR 1 that start 0x100 into a page, and BAR 2. */
void fake_pci_device(const char *address, uint16_t vendor, uint16_t device, uint64_t bar2_size);
void fake_pci_bind(const char *address, const char *driver);

/* dev/uio0, with a page as map0, and as map1 a page whose memory starts 0x40 into it. */
void fake_uio_device(void);

#endif
