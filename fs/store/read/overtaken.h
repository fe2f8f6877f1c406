/* Whether a mount has come to the true end of the log.
 *
 * A lost anchor looks just like a cut erase, and a lost block of the log just like its end. What gives them
 * away is a block that was started after all that the mount has found. */
#ifndef FS_STORE_READ_OVERTAKEN_H
#define FS_STORE_READ_OVERTAKEN_H

#include "fs/store/read/replay.h"
#include "fs/store/read/ring.h"

/* After a replay, these return whether some block was started later than all that it found. The first looks
 * only at the blocks that the log's writer would have taken next, and the second at all of them. */
int overtaken_nearby(const struct ring *ring, const struct replayed *replayed);
int overtaken_anywhere(const struct ring *ring, const struct replayed *replayed);

#endif
