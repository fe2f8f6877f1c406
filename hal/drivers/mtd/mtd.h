/* Any NOR or NAND that Linux drives, through its MTD character device. The kernel does the ECC, keeps the bad
 * marks and bounds every wait. */
#ifndef HAL_DRIVERS_MTD_H
#define HAL_DRIVERS_MTD_H

#include "hal/bus/kernel.h"
#include "hal/driver.h"

/* /dev/mtdN and mtd:NAME */
extern const struct driver_form mtd_path_form;
extern const struct driver_form mtd_name_form;

/* Opens /dev/mtdN, and takes no lock. With the setting `unlock` it lifts NOR's protection within offset and
 * size. -ENODEV. -EROFS. -EOPNOTSUPP: a kind of device on which a power cut could not be survived, or not
 * flash. */
int mtd_open(const struct kernel *kernel, uint32_t number, const struct driver_request *request,
             struct driver **driver, struct tephra_error *error);

#endif
