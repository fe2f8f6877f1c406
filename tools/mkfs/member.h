/* Putting a member of an archive into a tree: what tarballs and cpio archives share. A call that fails has
 * already complained, and returns -EINVAL. */
#ifndef MKFS_MEMBER_H
#define MKFS_MEMBER_H

#include "tools/common/progress.h"
#include "tools/mkfs/tree.h"

/* The member that is being read. */
struct member {
    struct tree *tree;
    const char *archive_name;
    struct progress progress;
    struct tephra_error input_problem; /* Why the archive's bytes stopped coming, or empty. */

    const char *path; /* NULL between members. */
    uint64_t offset;  /* Of its header, once decompressed. */
};

/* Complains of the member, or of the input's problem if there is one, since that is then the cause. */
int member_refuse(struct member *member, const char *problem);

/* Gives a new node at the member's path, in place of any other. A directory that comes again keeps its node.
 */
int member_make_node(struct member *member, uint32_t mode, struct node **node);

/* Makes the member another name of a node. */
int member_link(struct member *member, struct node *node);

int member_set_target(struct member *member, struct node *node, const char *target);

/* As content_append. */
int member_add_data(struct member *member, struct node *node, uint64_t offset, const void *data,
                    size_t length);

#endif
