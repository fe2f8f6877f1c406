/* Tarballs and cpio archives as the source of a tree. One file may hold several, each compressed or not. */
#ifndef MKFS_UNPACK_H
#define MKFS_UNPACK_H

#include "tools/mkfs/tree.h"

/* Adds all their members to an empty tree; `path` may be "-" for standard input. As with tar, a later member
 * replaces an earlier one. Returns 0, or complains and returns a negative errno value. */
int unpack(struct tree *tree, const char *path);

#endif
