/* A directory of the host as the source of a tree. */
#ifndef MKFS_DIRECTORY_H
#define MKFS_DIRECTORY_H

#include "tools/mkfs/tree.h"

/* Adds all that is under `path` to an empty tree, but for the file `output`, which may be NULL.
 * Returns 0, or complains and returns a negative errno value. */
int directory_read(struct tree *tree, const char *path, const char *output);

#endif
