/* A queue that hands a device's own queue only what may reach it. The table gives one out: see bbt_queue. */
#ifndef HAL_DRIVERS_BBT_QUEUE_H
#define HAL_DRIVERS_BBT_QUEUE_H

#include "hal/flash.h"

/* Returns 0 if the block may be read, or with `writes` changed, and otherwise the operation's result. */
typedef int bbt_admit_fn(struct tephra_flash *flash, uint32_t block, bool writes);

struct bbt_queue {
    struct tephra_queue queue;
    struct tephra_queue *raw;
    struct tephra_flash *flash;
    bbt_admit_fn *admit;
    struct tephra_operation *refused, **refused_end;
};

void bbt_queue_init(struct bbt_queue *self, struct tephra_queue *raw, struct tephra_flash *flash,
                    bbt_admit_fn *admit);

#endif
