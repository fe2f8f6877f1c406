/* Which volume a device holds, and how its blocks are numbered, from their headers alone. */
#ifndef FS_CHECK_IDENTITY_H
#define FS_CHECK_IDENTITY_H

#include "fs/store/journal.h"

/* As ring_recognise, but it looks through the whole device if need be. */
int identity_find_layout(struct tephra_flash *flash, struct layout *layout, struct tephra_error *error);

/* Gives the media its identity and numbering, and the ring a block to keep, as ring_find does.
 * -EMEDIUMTYPE: no block has a header. */
int identity_without_anchor(struct journal *journal, bool by_number);

/* Whether a header is of this volume, and not of an older one that had the same uuid. */
bool identity_owns(const struct media *media, const struct header *header);

/* For a journal that a mount has just replayed. Returns whether some block is later than all that the anchor
 * led to, as when the ring has lost its newest block. */
int identity_finds_later_block(struct journal *journal);

#endif
