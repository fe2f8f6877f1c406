/* Whether a mount has come to the true end of the log.
 *
 * A lost anchor looks just like a cut erase, and a lost block of the log just like its end. What gives them
 * away is a block that was started after all that the mount has found. */
#ifndef FS_STORE_READ_OVERTAKEN_H
#define FS_STORE_READ_OVERTAKEN_H

#include "fs/store/read/replay.h"
#include "fs/store/read/ring.h"

/* For a log that has just been replayed. Both return whether there is such a block: among those that its
 * writer would have taken next, or among all. */
int overtaken_nearby(const struct ring *ring, const struct replayed *replayed);
int overtaken_anywhere(const struct ring *ring, const struct replayed *replayed);

#endif
