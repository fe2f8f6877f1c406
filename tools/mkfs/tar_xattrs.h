/* The xattrs of a tarball's member, under their true names. */
#ifndef MKFS_TAR_XATTRS_H
#define MKFS_TAR_XATTRS_H

#include <archive_entry.h>

#include "tools/mkfs/tree.h"

/* Replaces the node's xattrs. `header` is the member's as the tarball has it, pax records and all, which
 * tells how the names were escaped. Errors as node_set_xattr's. */
int tar_xattrs_read(struct archive_entry *entry, const void *header, size_t header_size, struct node *node);

#endif
