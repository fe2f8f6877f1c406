/* The flash interface on an open MTD device, with Linux's errors turned into those of hal/flash.h. */
#ifndef HAL_DRIVERS_MTD_CALLS_H
#define HAL_DRIVERS_MTD_CALLS_H

#include "hal/bus/kernel.h"
#include "hal/driver.h"

#include <mtd/mtd-user.h>
#include <pthread.h>

struct mtd {
    struct driver driver;
    const struct tephra_flash_ops *calls; /* One of the two below, which two threads may use at once. */
    pthread_mutex_t reading;              /* For the ECC's totals, and avoids_memread. */
    struct kernel kernel;
    struct clock clock;
    uint32_t number;
    int file;
    char name[128], type[16];  /* As sysfs gave them when the device was opened. */
    struct mtd_info_user info; /* Its size is cut to 32 bits, and never used. */
    uint32_t ecc_strength;
    bool avoids_memread; /* Linux has it from 6.1, and in slc-mode it never returns from an uncorrectable
                            page. */
};

extern const struct tephra_flash_ops mtd_nand_ops;
extern const struct tephra_flash_ops mtd_nor_ops;

int mtd_control(const struct mtd *mtd, unsigned long request, void *argument);

/* False also if the device has no locks, none that far out, or cannot tell. */
bool mtd_is_locked(const struct mtd *mtd, uint32_t block);

/* Asks for the locks to be lifted. Only mtd_is_locked tells whether they were. */
void mtd_unlock(const struct mtd *mtd, struct block_range blocks);

/* As struct driver_ops has it. */
int mtd_read_raw(struct driver *driver, uint32_t block, uint32_t page, void *bytes);

#endif
