/* A tarball, compressed or not, as the source of a tree. */
#ifndef MKFS_TARBALL_H
#define MKFS_TARBALL_H

#include "tools/mkfs/tree.h"

/* Adds all its members to an empty tree; `path` may be "-" for standard input. As with tar, a later member
 * replaces an earlier one. Returns 0, or complains and returns a negative errno value. */
int tarball_read(struct tree *tree, const char *path);

#endif
