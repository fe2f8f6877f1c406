/* What one line of a device table does to a tree. */
#ifndef MKFS_RULE_H
#define MKFS_RULE_H

#include "tools/mkfs/tree.h"

/* Buildroot's and OpenEmbedded's tools read three kinds of line differently. Unless the dialect is given,
 * those are refused. */
enum dialect { DIALECT_UNKNOWN, DIALECT_BUILDROOT, DIALECT_OPENEMBEDDED };

#define RULE_TYPES "fFdrcbp"
#define RULE_KEEP_MODE UINT32_MAX

struct rule {
    const char *path;
    char type; /* One of RULE_TYPES. */
    uint32_t mode, uid, gid;
    uint32_t major, minor;
    uint32_t start, increment, count; /* A range, unless count is 0. */
};

/* Gives the node that the rule names, or NULL for a range or for an optional file that is not there.
 * A failure's sentence does not repeat the path. */
int rule_apply(struct tree *tree, const struct rule *rule, enum dialect dialect, struct node **node,
               struct tephra_error *error);

#endif
