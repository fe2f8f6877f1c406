/* Which blocks to erase ahead for the log and the cold head. They are few, since an unmount wastes them.
 * Without a queue there are none, and blocks are chosen by wear alone. */
#ifndef FS_STORE_WRITE_SPARES_H
#define FS_STORE_WRITE_SPARES_H

#include "fs/store/write/head.h"

/* A block for the log to take after `before`, which it then need not share a lane with; or BLOCK_NONE. */
block_number spares_plan_log(const struct media *media, block_number before, block_number not_this);

/* The spare that is meant for the cold head, or BLOCK_NONE. */
block_number spares_for_cold(const struct media *media, const struct header *log);

/* The block to erase for the cold head, on neither of two blocks' lanes if it can be; or BLOCK_NONE. */
block_number spares_plan_cold(const struct media *media, const struct header *log, block_number busy);

/* Starts the erases that the two heads will need next. `cleaning` says that the cold head may soon be used.
 */
void spares_replenish(const struct head *log, bool cleaning);

#endif
