/* Erasing the old copies of a volume's key.
 *
 * They are in the ring's blocks, and in any block that has been a stand-in or part of the ring, since a free
 * block keeps its bytes. So first an anchor with the new envelope, marked as wiping, goes to a block that has
 * just been erased. Then comes the wipe, and then an anchor without the mark, in another block. A mount that
 * finds the mark does it all again. */
#ifndef FS_STORE_WRITE_WIPE_H
#define FS_STORE_WRITE_WIPE_H

#include "fs/store/read/ring.h"

/* Erases every block but the newest anchor's that may have another envelope than the ring's, and reads it
 * back. Returns how many blocks keep one, because they are bad, and logs each.
 *
 * A block whose erase was cut may look erased or garbled now, and show its anchors again later. So a wipe
 * that `resumes` another also erases every unused block that has no header. */
int wipe_old_envelopes(struct ring *ring, bool resumes);

#endif
