/* Changing the lock of a device that is open, for a mount that goes between read-only and read-write. */
#ifndef HAL_DEVICE_LOCK_H
#define HAL_DEVICE_LOCK_H

#include "hal/flash.h"

/* Lets readers in to an emulated chip or an image, or shuts them out again. Hardware is never shared.
 * It does not wait. -EBUSY: a reader has it open. */
int device_share(struct tephra_flash *flash, bool shared);

#endif
