/* Which block to empty next. Each choice gives BLOCK_NONE if it has no candidate. */
#ifndef FS_STORE_WRITE_VICTIM_H
#define FS_STORE_WRITE_VICTIM_H

#include "fs/store/write/head.h"

enum urgency {
    VICTIM_IN_IDLE_TIME,   /* Only a block that is under half full, and not in the log. */
    VICTIM_FOR_LEAST_WEAR, /* Prefers old blocks, as young ones may yet empty by themselves. */
    VICTIM_AT_ONCE,        /* The most room for the least work. */
};

/* The block that gains the most room for its cost. One that is part of the log also costs a checkpoint, of
 * `checkpoint` bytes. */
block_number victim_for_room(const struct head *log, uint64_t checkpoint, enum urgency urgency);

/* A block that is failing, or near the ECC's limit. It may be part of the log, or have a head in it. */
block_number victim_for_health(const struct blocks *blocks);

/* The least worn block in use, if its erase count is far behind that of the most worn free block. */
block_number victim_for_wear(const struct blocks *blocks);

#endif
