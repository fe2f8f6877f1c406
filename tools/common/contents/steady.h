/* Reading through noise, for bytes that have no CRC to judge them by.
 *
 * Where there is an ECC, a page that defeats it is read until it passes. Where there is none, all is read
 * twice, and if the two differ each bit is put to a vote. A vote is also the best guess at a page that the
 * ECC never passes. */
#ifndef CONTENTS_STEADY_H
#define CONTENTS_STEADY_H

#include "hal/flash.h"

/* As the device's own read, but it returns no count. -EBADMSG: the bytes are the best guess. */
int steady_read(struct tephra_flash *flash, uint32_t unit, uint32_t offset, void *data, uint32_t length);

/* The same for device_read_raw. `length` is that of a page with its spare bytes. */
int steady_read_raw(struct tephra_flash *flash, uint32_t unit, uint32_t page, void *data, uint32_t length);

#endif
