/* POSIX ACLs, from the text that a tarball holds to the xattrs that Linux uses. */
#ifndef MKFS_ACL_H
#define MKFS_ACL_H

#include <archive_entry.h>

#include "tools/mkfs/tree.h"

/* Gives the node the entry's ACLs, unless it has them as xattrs already. Names are those of the tree's
 * accounts, or failing that the host's. -ENOENT: `error` has the name that neither knows. -E2BIG. */
int acl_convert(const struct tree *tree, struct archive_entry *entry, struct node *node,
                struct tephra_error *error);

#endif
