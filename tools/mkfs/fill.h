/* Copying a tree into a new volume. The same tree always makes the same calls. */
#ifndef MKFS_FILL_H
#define MKFS_FILL_H

#include "tools/mkfs/tree.h"

/* `activity` labels the progress line. Complains of any failure but -ENOSPC. */
int fill_volume(struct tephra *fs, struct tree *tree, const char *activity);

#endif
