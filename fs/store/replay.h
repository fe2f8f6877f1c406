/* Replay: from an anchor to the state that the log describes. It writes nothing.
 *
 * A frame is applied once a later one calls it durable. Those that none does are the tail: they are read
 * whole and kept in RAM, and the first bad one ends the log. A bad frame before the tail is damage, and the
 * objects that the next frame lists for it are lost. */
#ifndef FS_STORE_REPLAY_H
#define FS_STORE_REPLAY_H

#include "fs/store/journal.h"

/* Starts from journal->anchor, and leaves that closing the log at the last frame accepted. The volume may
 * have up to `blocks_max` blocks. -EUCLEAN: damage that leaves the state unknown. */
int replay_log(struct journal *journal, uint32_t blocks_max, size_t cache_size);

/* Whether a damaged frame had changed the object. */
bool replay_lost(const struct journal *journal, uint64_t object);

#endif
