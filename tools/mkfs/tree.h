/* The files that are to go into a volume, gathered in memory before any flash is touched. Names and xattrs
 * are kept sorted, so nothing that is made from a tree depends on the order of its source. */
#ifndef MKFS_TREE_H
#define MKFS_TREE_H

#include "fs/tephra.h"
#include "tools/mkfs/content.h"

/* Bytes in a path, which also bounds nesting. The volume itself has no such limit. */
#define TREE_PATH_MAX 4095

struct xattr {
    char *name;
    void *value;
    size_t size;
};

struct node {
    uint32_t mode, uid, gid;
    uint32_t device_major, device_minor;
    struct tephra_time mtime;
    struct xattr *xattrs;
    size_t xattr_count;

    struct content content; /* Of a regular file. */
    char *target;           /* Of a symbolic link. */

    void *entries; /* Of a directory, as are the next two. */
    struct node *parent;
    size_t path_length;

    tephra_ino ino; /* In the volume being filled, or 0. */
    struct node *next;
};

struct tree {
    struct node *root;
    struct node *nodes; /* All of them, linked by `next`. */
    struct spool spool;
    struct tephra_time now; /* The time of nodes that have no source. */
};

/* Makes a tree that has only its root. */
void tree_init(struct tree *tree, struct tephra_time now);
void tree_free(struct tree *tree);

/* A new node that belongs to root and has no name yet. */
struct node *tree_new_node(struct tree *tree, uint32_t mode);

/* Finds a path's node as a process would if the tree were its root, following symbolic links.
 * -ENOENT, -ENOTDIR, -ELOOP, -ENAMETOOLONG. */
int tree_resolve(const struct tree *tree, const char *path, struct node **node);

/* A name in a directory. It is empty for the directory itself, as in the paths "/" and "etc/.". */
struct place {
    struct node *directory;
    char name[TEPHRA_NAME_MAX + 1];
};

/* As tree_resolve, but it stops before the last name, which need not exist and is not followed. */
int tree_find_place(const struct tree *tree, const char *path, struct place *place);

/* The same, and it makes the directories that are missing on the way, even where a link leads. */
int tree_make_way(struct tree *tree, const char *path, struct place *place);

/* NULL if there is none. */
struct node *place_occupant(const struct place *place);

/* What an error of this module, or a limit of the volume, means for the path that met it. */
const char *tree_strerror(int code);

/* NULL if there is none. */
struct node *node_child(const struct node *directory, const char *name);

/* Names a node, in place of any other of that name. -ENAMETOOLONG, -ENOTEMPTY. */
int node_attach(struct node *directory, const char *name, struct node *node);

/* Visits a directory's entries in order of name. Returns 0 or what stopped it. */
typedef int child_fn(void *context, const char *name, struct node *node);
int node_visit(const struct node *directory, child_fn *visit, void *context);

/* Copies the value, in place of any other of that name. -ERANGE: the name's length. -E2BIG. */
int node_set_xattr(struct node *node, const char *name, const void *value, size_t size);

/* NULL if there is none. */
const struct xattr *node_xattr(const struct node *node, const char *name);

void node_remove_xattr(struct node *node, const char *name);
void node_clear_xattrs(struct node *node);

#endif
