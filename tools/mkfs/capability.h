/* File capabilities, from the text that setcap takes to the xattr that Linux reads. */
#ifndef MKFS_CAPABILITY_H
#define MKFS_CAPABILITY_H

#include "tools/mkfs/tree.h"

/* Applies a clause such as "cap_net_raw+ep" to the capabilities that the node has. -EINVAL. */
int capability_apply(struct node *node, const char *clause, struct tephra_error *error);

#endif
