/* Calls of the flash interface that many back ends answer alike. */
#ifndef HAL_DRIVERS_STOCK_H
#define HAL_DRIVERS_STOCK_H

#include "hal/flash.h"

/* is_bad and mark_bad, for a device without marks. */
int stock_never_bad(struct tephra_flash *flash, uint32_t block);
int stock_cannot_mark(struct tephra_flash *flash, uint32_t block);

/* barrier, for a device whose programs and erases are done when they return. */
int stock_already_durable(struct tephra_flash *flash);

/* Whether a program may take this run. */
bool stock_is_whole_pages(const struct tephra_flash *flash, uint32_t offset, uint32_t length);

/* What a read returns, from the results of two of its parts: each a count of corrections, or -EBADMSG. */
int stock_worse_read(int first, int second);

#endif
