/* The fake MTD for two threads, with erases that last until a test lets them end. Like a chip that Linux
 * suspends, it answers other calls meanwhile. */
#ifndef TESTS_HAL_DRIVERS_SLOW_MTD_H
#define TESTS_HAL_DRIVERS_SLOW_MTD_H

#include "hal/driver.h"
#include "tests/hal/drivers/fake_mtd.h"

#include <pthread.h>

struct slow_mtd {
    struct fake_mtd fake;
    struct driver *driver;
    struct chip_bench bench; /* Its flash is the driver's. */
    pthread_t owner;

    pthread_mutex_t lock;
    pthread_cond_t changed;
    bool holds_erases;
    unsigned erases_begun, erases_held;
    bool other_thread_takes_signals;
};

/* Opens the driver on a new chip. Closing checks that the chip's rules were kept. */
void slow_mtd_open(struct slow_mtd *mtd, const char *chip);
void slow_mtd_close(struct slow_mtd *mtd);

/* It never holds an erase by the thread that opened it, which nobody could end. */
void slow_mtd_hold_erases(struct slow_mtd *mtd, bool hold);

bool slow_mtd_is_erasing(struct slow_mtd *mtd);
unsigned slow_mtd_erases_begun(struct slow_mtd *mtd);

#endif
