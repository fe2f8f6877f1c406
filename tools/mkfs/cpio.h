/* A cpio archive: newc, with or without checksums, odc, or the old binary format. */
#ifndef MKFS_CPIO_H
#define MKFS_CPIO_H

#include "tools/mkfs/member.h"
#include "tools/mkfs/stream.h"

bool cpio_is_next(struct stream *input);

/* Adds the members up to its trailer. Returns 0, or complains and returns a negative errno value. */
int cpio_read(struct member *member, struct stream *input);

#endif
