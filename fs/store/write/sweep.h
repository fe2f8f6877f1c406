/* Finding what is still live in a frame, in order to empty its block. */
#ifndef FS_STORE_WRITE_SWEEP_H
#define FS_STORE_WRITE_SWEEP_H

#include "fs/store/index/tree.h"
#include "fs/store/read/walk.h"

/* Calls `move` for each record of the frame that the index points to, and has the next checkpoint move each
 * such node. It skips whatever damage hides. After an error it can be run again. */
int sweep_frame(struct tree *tree, const struct frame *frame, entry_fn *move, void *context);

/* Like sweep_frame, for a walk's next frame. Returns whether there was one. */
int sweep_next_frame(struct tree *tree, struct walk *walk, entry_fn *move, void *context);

#endif
