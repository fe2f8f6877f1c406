/* Which block to empty next. Each choice gives BLOCK_NONE if it has no candidate. */
#ifndef FS_STORE_WRITE_VICTIM_H
#define FS_STORE_WRITE_VICTIM_H

#include "fs/store/write/head.h"

enum urgency {
    VICTIM_IN_IDLE_TIME,   /* Only one that is cheap. */
    VICTIM_FOR_LEAST_WEAR, /* Waits for blocks that are still emptying themselves. */
    VICTIM_AT_ONCE,        /* The most room for the least work. */
};

/* The best gain of room for its cost. It may be part of the log, and so need a checkpoint first, of
 * `checkpoint` bytes. */
block_number victim_for_room(const struct head *log, uint64_t checkpoint, enum urgency urgency);

/* One that is failing, or near the ECC's limit. It may be part of the log, or have a head in it. */
block_number victim_for_health(const struct blocks *blocks);

/* One whose data has lain still while the free blocks wore on. */
block_number victim_for_wear(const struct blocks *blocks);

#endif
