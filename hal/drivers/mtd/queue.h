/* A queue of one lane on an MTD device. Linux's calls block, so a thread makes those that program and erase.
 *
 * Reads stay on the caller's thread, and it is up to Linux whether they pass an erase or wait for it. The
 * thread is given its next operation only by the queue's own calls, so reads in a row wait for one at the
 * most. */
#ifndef HAL_DRIVERS_MTD_QUEUE_H
#define HAL_DRIVERS_MTD_QUEUE_H

#include "hal/drivers/mtd/calls.h"

/* Sets driver.queue, and has the six calls take their turns in it. -ENOMEM. */
int mtd_queue_add(struct mtd *mtd);

/* Also safe if there is none. */
void mtd_queue_remove(struct mtd *mtd);

#endif
