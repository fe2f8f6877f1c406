/* Whether a mount has come to the true end of the log.
 *
 * A lost anchor looks just like a cut erase, and a lost block of the log just like its end. What gives them
 * away is a block that was started after all that the mount has found. */
#ifndef FS_STORE_OVERTAKEN_H
#define FS_STORE_OVERTAKEN_H

#include "fs/store/journal.h"

/* For a journal that has just been replayed. Both return whether there is such a block: among those that its
 * writer would have taken next, or among all. */
int overtaken_nearby(struct journal *journal);
int overtaken_anywhere(struct journal *journal);

#endif
