/* From what a user calls an MTD device to its number. */
#ifndef HAL_DRIVERS_MTD_NAMES_H
#define HAL_DRIVERS_MTD_NAMES_H

#include "hal/bus/kernel.h"
#include "hal/flash.h"

/* Takes /dev/mtdN, or a link to it. -EINVAL. */
int mtd_number_of_path(const char *path, uint32_t *number, struct tephra_error *error);

/* Takes a name that /proc/mtd shows. -ENODEV: no device has it. -ENOTUNIQ: several have. */
int mtd_number_of_name(const struct kernel *kernel, const char *name, uint32_t *number,
                       struct tephra_error *error);

#endif
