/* Device tables, as Buildroot and OpenEmbedded write them:
 *
 *   path type mode user group major minor start increment count
 *   |xattr capability
 */
#ifndef MKFS_TABLE_H
#define MKFS_TABLE_H

#include "tools/mkfs/rule.h"

/* Applies each line in turn. Returns 0, or complains with the line's number and returns a negative errno
 * value. */
int table_apply(struct tree *tree, const char *path, enum dialect dialect);

#endif
