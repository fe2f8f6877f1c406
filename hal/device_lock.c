#include "hal/device_lock.h"

#include <errno.h>
#include <sys/file.h>

#include "hal/device_internal.h"

int device_share(struct tephra_flash *flash, bool shared)
{
    const struct device *device = (const struct device *)flash;
    if (device->kind == DEVICE_HARDWARE || device->lock < 0)
        return 0;
    if (flock(device->lock, (shared ? LOCK_SH : LOCK_EX) | LOCK_NB) == 0)
        return 0;

    /* A change that fails has dropped the old lock. If a writer has taken that chance, then what we know of
     * the flash is out of date, and we must never write to it. */
    if (flock(device->lock, LOCK_SH | LOCK_NB) < 0)
        flash->read_only = true;
    return -EBUSY;
}
