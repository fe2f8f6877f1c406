#include "tools/mkfs/directory.h"

#include <dirent.h>
#include <errno.h>
#include <linux/limits.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "tools/common/memory.h"
#include "tools/common/program.h"

/* A file of the host that has several names. */
struct linked_file {
    dev_t device;
    ino_t ino;
    struct node *node;
};

struct scan {
    struct tree *tree;
    struct stat output; /* All zeros if there is none. */
    void *linked_files;
    char xattr_names[XATTR_LIST_MAX];
    char value[TEPHRA_XATTR_MAX + 1]; /* Of an xattr or a symbolic link. */
};

static int refuse(const char *path, int code)
{
    complain("%s: %s", path, tree_strerror(code));
    return code;
}

static int read_xattrs(struct scan *scan, const char *path, struct node *node)
{
    ssize_t length = llistxattr(path, scan->xattr_names, sizeof scan->xattr_names);
    if (length < 0)
        return errno == ENOTSUP ? 0 : -errno;
    for (const char *name = scan->xattr_names; name < scan->xattr_names + length; name += strlen(name) + 1) {
        ssize_t size = lgetxattr(path, name, scan->value, sizeof scan->value);
        if (size < 0)
            return errno == ERANGE ? -E2BIG : -errno;
        int result = node_set_xattr(node, name, scan->value, (size_t)size);
        if (result < 0)
            return result;
    }
    return 0;
}

static int describe(struct scan *scan, const char *path, const struct stat *status, struct node *node)
{
    node->mode = status->st_mode;
    node->uid = status->st_uid;
    node->gid = status->st_gid;
    node->mtime = (struct tephra_time){status->st_mtim.tv_sec, (uint32_t)status->st_mtim.tv_nsec};
    if (S_ISCHR(node->mode) || S_ISBLK(node->mode)) {
        node->device_major = major(status->st_rdev);
        node->device_minor = minor(status->st_rdev);
    } else if (S_ISREG(node->mode) && status->st_size > 0) {
        node->content.size = (uint64_t)status->st_size;
        node->content.host_path = must_have(strdup(path));
    } else if (S_ISLNK(node->mode)) {
        ssize_t length = readlink(path, scan->value, TEPHRA_TARGET_MAX);
        if (length < 0)
            return -errno;
        node->target = must_have(strndup(scan->value, (size_t)length));
    }
    return read_xattrs(scan, path, node);
}

static int compare_files(const void *left, const void *right)
{
    const struct linked_file *a = left, *b = right;
    if (a->device != b->device)
        return a->device < b->device ? -1 : 1;
    return (a->ino > b->ino) - (a->ino < b->ino);
}

/* The same node for every name of a file. */
static struct node *node_for(struct scan *scan, const struct stat *status)
{
    if (S_ISDIR(status->st_mode) || status->st_nlink < 2)
        return tree_new_node(scan->tree, 0);

    const struct linked_file key = {status->st_dev, status->st_ino, NULL};
    struct linked_file *const *known = tfind(&key, &scan->linked_files, compare_files);
    if (known)
        return (*known)->node;
    struct linked_file *file = must_have(malloc(sizeof *file));
    *file = (struct linked_file){key.device, key.ino, tree_new_node(scan->tree, 0)};
    must_have(tsearch(file, &scan->linked_files, compare_files));
    return file->node;
}

static int read_entries(struct scan *scan, const char *path, struct node *directory);

static int read_entry(struct scan *scan, const char *path, struct node *directory, const char *name)
{
    struct stat status;
    if (lstat(path, &status) < 0)
        return refuse(path, -errno);
    if (status.st_dev == scan->output.st_dev && status.st_ino == scan->output.st_ino) {
        complain("warning: %s is the file being made, and is left out", path);
        return 0;
    }

    struct node *node = node_for(scan, &status);
    int result = node->mode ? 0 : describe(scan, path, &status, node);
    if (result == 0)
        result = node_attach(directory, name, node);
    if (result < 0)
        return refuse(path, result);
    return S_ISDIR(node->mode) ? read_entries(scan, path, node) : 0;
}

static int is_a_name(const struct dirent *entry)
{
    return strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
}

/* Lists the whole directory first, so that deep nesting holds no descriptors. */
static int read_entries(struct scan *scan, const char *path, struct node *directory)
{
    struct dirent **entries;
    int count = scandir(path, &entries, is_a_name, NULL);
    if (count < 0)
        return refuse(path, -errno);

    const char *separator = path[strlen(path) - 1] == '/' ? "" : "/";
    int result = 0;
    for (int i = 0; i < count; i++) {
        char *entry_path = string_format("%s%s%s", path, separator, entries[i]->d_name);
        if (result == 0)
            result = read_entry(scan, entry_path, directory, entries[i]->d_name);
        free(entry_path);
        free(entries[i]);
    }
    free(entries);
    return result;
}

int directory_read(struct tree *tree, const char *path, const char *output)
{
    struct scan *scan = must_have(calloc(1, sizeof *scan));
    scan->tree = tree;
    if (output)
        (void)stat(output, &scan->output);

    /* The path itself may be a symbolic link. */
    char *itself = string_format("%s/.", path);
    struct stat status;
    int result = lstat(itself, &status) < 0 ? -errno : describe(scan, itself, &status, tree->root);
    result = result < 0 ? refuse(path, result) : read_entries(scan, path, tree->root);

    free(itself);
    tdestroy(scan->linked_files, free);
    free(scan);
    return result;
}
