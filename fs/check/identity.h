/* Which volume a device holds, and how its blocks are numbered, from their headers alone. */
#ifndef FS_CHECK_IDENTITY_H
#define FS_CHECK_IDENTITY_H

#include "fs/store/journal.h"

/* Gives the media its identity and numbering, and the ring a block to keep, as ring_find does.
 * -EMEDIUMTYPE: no block has a header. */
int identity_without_anchor(struct journal *journal, bool by_number);

/* An image that was mounted and not unmounted has grown since its last anchor. This takes in those blocks. */
int identity_cover_image(struct journal *journal);

#endif
