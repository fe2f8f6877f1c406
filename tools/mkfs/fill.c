#include "tools/mkfs/fill.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "tools/common/program.h"
#include "tools/common/progress.h"

/* For progress, making a file counts as much as writing this many bytes. */
enum { NODE_WEIGHT = 4096 };

struct filler {
    struct tephra *fs;
    struct progress progress;
    uint64_t done, total;
    char path[TREE_PATH_MAX + 1]; /* Of the node in hand. */
};

/* A directory or file being filled. */
struct cursor {
    struct filler *filler;
    const struct node *node;
};

/* Passes on what a call of the library returned. */
static int check(struct filler *filler, int result, const char *xattr)
{
    if (result >= 0 || result == -ENOSPC)
        return result;
    progress_clear(&filler->progress);
    const char *path = *filler->path ? filler->path : "/";
    if (xattr)
        complain("%s: cannot store xattr %s: %s", path, xattr, tree_strerror(result));
    else
        complain("%s: cannot store it: %s", path, tree_strerror(result));
    return result;
}

static int write_piece(void *context, uint64_t offset, const void *data, size_t length)
{
    const struct cursor *file = context;
    struct filler *filler = file->filler;
    for (size_t done = 0; done < length;) {
        int64_t written = tephra_write(filler->fs, file->node->ino, offset + done, (const char *)data + done,
                                       length - done);
        if (written < 0)
            return check(filler, (int)written, NULL);
        done += (size_t)written;
    }
    progress_update(&filler->progress, filler->done + offset + length, filler->total);
    return 0;
}

static int set_attributes(struct filler *filler, const struct node *node)
{
    for (size_t i = 0; i < node->xattr_count; i++) {
        const struct xattr *xattr = &node->xattrs[i];
        int result = tephra_setxattr(filler->fs, node->ino, xattr->name, xattr->value, xattr->size, 0);
        if (result < 0)
            return check(filler, result, xattr->name);
    }
    /* A source's other two times tell only of when it was copied and read. */
    const struct tephra_stat values = {.mode = node->mode,
                                       .uid = node->uid,
                                       .gid = node->gid,
                                       .size = node->content.size,
                                       .atime = node->mtime,
                                       .mtime = node->mtime,
                                       .ctime = node->mtime};
    unsigned which = TEPHRA_SET_UID | TEPHRA_SET_GID | TEPHRA_SET_ATIME | TEPHRA_SET_MTIME | TEPHRA_SET_CTIME;
    if (!S_ISLNK(node->mode))
        which |= TEPHRA_SET_MODE;
    if (S_ISREG(node->mode))
        which |= TEPHRA_SET_SIZE;
    return check(filler, tephra_setattr(filler->fs, node->ino, which, &values, NULL), NULL);
}

static child_fn add_child;

/* Attributes come last, so that nothing is inherited from a directory and its time stays. */
static int fill_node(struct filler *filler, const struct node *node)
{
    struct cursor cursor = {filler, node};
    int result = S_ISDIR(node->mode) ? node_visit(node, add_child, &cursor)
                                     : content_visit(&node->content, write_piece, &cursor);
    if (result < 0)
        return result;
    filler->done += NODE_WEIGHT + node->content.size;
    progress_update(&filler->progress, filler->done, filler->total);
    return set_attributes(filler, node);
}

static int create(struct filler *filler, tephra_ino directory, const char *name, struct node *node)
{
    const struct tephra_new_file file = {.mode = node->mode & ~(uint32_t)S_ISGID,
                                         .uid = node->uid,
                                         .gid = node->gid,
                                         .device_major = node->device_major,
                                         .device_minor = node->device_minor,
                                         .target = node->target};
    struct tephra_stat stat;
    int result = tephra_create(filler->fs, directory, name, &file, &stat);
    if (result < 0)
        return check(filler, result, NULL);
    node->ino = stat.ino;
    return fill_node(filler, node);
}

static int add_name(struct filler *filler, tephra_ino directory, const char *name, const struct node *node)
{
    const struct tephra_stat values = {.ctime = node->mtime};
    int result = tephra_link(filler->fs, node->ino, directory, name, NULL);
    if (result == 0)
        result = tephra_setattr(filler->fs, node->ino, TEPHRA_SET_CTIME, &values, NULL);
    return check(filler, result, NULL);
}

/* A file gets its name once it is whole, so that an image that is cut off shows no file cut short. */
static int create_whole(struct filler *filler, tephra_ino directory, const char *name, struct node *node)
{
    int result = create(filler, directory, NULL, node);
    if (result < 0)
        return result;
    result = add_name(filler, directory, name, node);
    tephra_release(filler->fs, node->ino);
    return result;
}

static int add_child(void *context, const char *name, struct node *node)
{
    const struct cursor *directory = context;
    struct filler *filler = directory->filler;
    size_t length = directory->node->path_length;
    (void)snprintf(filler->path + length, sizeof filler->path - length, "/%s", name);
    tephra_ino parent = directory->node->ino;
    int result;
    if (node->ino)
        result = add_name(filler, parent, name, node);
    else if (S_ISREG(node->mode))
        result = create_whole(filler, parent, name, node);
    else
        result = create(filler, parent, name, node);
    filler->path[length] = '\0';
    return result;
}

int fill_volume(struct tephra *fs, struct tree *tree, const char *activity)
{
    struct filler filler = {.fs = fs, .progress = progress_begin(activity)};
    for (struct node *node = tree->nodes; node; node = node->next) {
        node->ino = 0;
        filler.total += NODE_WEIGHT + node->content.size;
    }
    tree->root->ino = TEPHRA_ROOT;
    int result = fill_node(&filler, tree->root);
    progress_clear(&filler.progress);
    return result;
}
