/* What one line of a device table does to a tree. */
#ifndef MKFS_RULE_H
#define MKFS_RULE_H

#include "tools/mkfs/tree.h"

/* Buildroot's and OpenEmbedded's tools read some lines differently. Unless the dialect is given,
 * those are refused. */
enum dialect { DIALECT_UNKNOWN, DIALECT_BUILDROOT, DIALECT_OPENEMBEDDED };

#define RULE_TYPES "fFdrcbp"
#define RULE_KEEP UINT32_MAX /* As a mode, a user or a group: it stays as it is. */

struct rule {
    const char *table; /* Where the rule stands, for warnings. */
    uint64_t line;

    const char *path;
    char type; /* One of RULE_TYPES. */
    uint32_t mode, uid, gid;
    uint32_t major, minor;
    uint32_t start, increment, count; /* A range, unless count is 0. */
};

/* Complains of something that a rule does and that its author may not expect. */
void rule_warn(const struct rule *rule, const char *name, const char *sentence);

/* Gives the node that the rule names, or NULL for a range or for an optional file that is not there.
 * A failure's sentence does not repeat the path. */
int rule_apply(struct tree *tree, const struct rule *rule, enum dialect dialect, struct node **node,
               struct tephra_error *error);

#endif
