/* The flash interface on an open MTD device, with Linux's errors turned into those of hal/flash.h. */
#ifndef HAL_DRIVERS_MTD_CALLS_H
#define HAL_DRIVERS_MTD_CALLS_H

#include "hal/bus/kernel.h"
#include "hal/driver.h"

#include <mtd/mtd-user.h>

struct mtd {
    struct driver driver;
    struct kernel kernel;
    struct clock clock;
    uint32_t number;
    int file;
    struct mtd_info_user info; /* Its size is cut to 32 bits, and never used. */
    uint32_t ecc_strength;
    bool lacks_memread; /* Learnt at the first read: Linux has it from 6.1. */
};

extern const struct tephra_flash_ops mtd_nand_ops;
extern const struct tephra_flash_ops mtd_nor_ops;

int mtd_control(const struct mtd *mtd, unsigned long request, void *argument);

/* Sends MEMISLOCKED or MEMUNLOCK for one block. -EOPNOTSUPP: the device has no locks, or none that far out.
 */
int mtd_control_lock(const struct mtd *mtd, unsigned long request, uint32_t block);

/* As struct driver_ops has it. */
int mtd_read_raw(struct driver *driver, uint32_t block, uint32_t page, void *bytes);

#endif
