/* Finding the newest anchor. That reads a few slots of each of the ring's blocks. Only if they look as if
 * anchors were missing does it read every block's header, for a stand-in: see ring.h. */
#ifndef FS_STORE_RING_SEARCH_H
#define FS_STORE_RING_SEARCH_H

#include "fs/store/ring.h"

/* Gives the media its identity, its numbering and the size of its ring. With `by_number` the device's blocks
 * are taken as numbered already. -EUCLEAN: no anchor can be trusted. */
int ring_find(struct ring *ring, struct media *media, bool by_number, struct anchor *anchor,
              struct tephra_error *error);

#endif
