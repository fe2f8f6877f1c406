/* Finding what is still live in a frame, in order to empty its block. */
#ifndef FS_STORE_SWEEP_H
#define FS_STORE_SWEEP_H

#include "fs/store/journal.h"

typedef int sweep_fn(void *context, const struct entry *entry);

/* Calls `move` for each record of the frame that the index points to, and has the next checkpoint move each
 * such node. Whatever damage hides, it leaves. After an error it can be run again. */
int sweep_frame(struct journal *journal, const struct frame *frame, sweep_fn *move, void *context);

#endif
