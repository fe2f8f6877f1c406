/* Where an FPGA core's registers are, as a DEVICE name gives it:
 *
 *     WINDOW = /dev/uioN[/mapN][+OFFSET] | uioN[/mapN][+OFFSET] | PCI-ADDRESS[/barN][+OFFSET]
 *
 * A window runs from OFFSET to the end of its map or BAR, which is number 0 unless named. */
#ifndef HAL_BUS_WINDOW_H
#define HAL_BUS_WINDOW_H

#include "hal/bus/mmio.h"
#include "hal/driver.h"

/* Locks the device for this process alone, and maps request->target as window 0. `second`, unless NULL,
 * names window 1 on the same device: "map1", "bar2+0x100", or "+0x100" within the first window's map or BAR.
 * Touches no register. */
int window_open(struct driver_request *request, const char *second, struct mmio **bus,
                struct tephra_error *error);

/* As window_open with no second window. A PCI device that is bound to vfio-pci gives a bus with DMA. */
int window_open_for_dma(struct driver_request *request, struct mmio **bus, struct tephra_error *error);

/* window_open under another root: see hal/bus/sysfs.h. */
int window_open_under(const char *root, struct driver_request *request, const char *second, struct mmio **bus,
                      struct tephra_error *error);

#endif
