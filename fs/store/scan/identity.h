/* Which volume a device holds, and how its blocks are numbered, from their headers alone. */
#ifndef FS_STORE_SCAN_IDENTITY_H
#define FS_STORE_SCAN_IDENTITY_H

#include "fs/store/read/ring.h"

/* Gives the media its identity and numbering, and the ring a block to keep, as ring_find does.
 * -EMEDIUMTYPE: no block has a header. */
int identity_without_anchor(struct ring *ring, bool by_number);

/* An image that was mounted and not unmounted has grown since its last anchor. This takes in those blocks. */
int identity_cover_image(struct ring *ring);

#endif
