#include "tools/mkfs/tree.h"

#include <errno.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/common/memory.h"

enum { MOST_LINKS_FOLLOWED = 40 };

struct child {
    const char *name;
    struct node *node;
    char name_bytes[];
};

void tree_init(struct tree *tree, struct tephra_time now)
{
    *tree = (struct tree){.spool.file = -1, .now = now};
    tree->root = tree_new_node(tree, S_IFDIR | 0755);
    tree->root->parent = tree->root;
}

void tree_free(struct tree *tree)
{
    for (struct node *node = tree->nodes, *next; node; node = next) {
        next = node->next;
        node_clear_xattrs(node);
        content_clear(&node->content);
        tdestroy(node->entries, free);
        free(node->target);
        free(node);
    }
    if (tree->spool.file >= 0)
        close(tree->spool.file);
}

struct node *tree_new_node(struct tree *tree, uint32_t mode)
{
    struct node *node = must_have(malloc(sizeof *node));
    *node = (struct node){.mode = mode, .mtime = tree->now, .next = tree->nodes};
    tree->nodes = node;
    return node;
}

struct walker {
    const struct tree *tree;
    struct tree *growing; /* The same tree if missing directories are to be made, else NULL. */
    struct node *node;
    unsigned links_followed;
};

static int walk(struct walker *walker, const char *path);

/* Moves to a name in the directory, and on through any symbolic link. The root's ".." is the root. */
static int step(struct walker *walker, const char *name)
{
    struct node *directory = walker->node;
    if (!S_ISDIR(directory->mode))
        return -ENOTDIR;
    if (strcmp(name, ".") == 0)
        return 0;
    struct node *next = strcmp(name, "..") == 0 ? directory->parent : node_child(directory, name);
    if (next && S_ISLNK(next->mode))
        return ++walker->links_followed > MOST_LINKS_FOLLOWED ? -ELOOP : walk(walker, next->target);
    if (next) {
        walker->node = next;
        return 0;
    }
    if (!walker->growing)
        return -ENOENT;
    walker->node = tree_new_node(walker->growing, S_IFDIR | 0755);
    return node_attach(directory, name, walker->node);
}

/* Steps through all the names of a path but the last, and gives that. A path with none gives "". */
static int walk_to_last(struct walker *walker, const char *path, char name[TEPHRA_NAME_MAX + 1])
{
    if (*path == '/')
        walker->node = walker->tree->root;
    *name = '\0';
    for (size_t length; *(path += strspn(path, "/")); path += length) {
        length = strcspn(path, "/");
        const int result = *name ? step(walker, name) : 0;
        if (result < 0 || length > TEPHRA_NAME_MAX)
            return result < 0 ? result : -ENAMETOOLONG;
        *(char *)mempcpy(name, path, length) = '\0';
    }
    return 0;
}

static int walk(struct walker *walker, const char *path)
{
    char name[TEPHRA_NAME_MAX + 1];
    const int result = walk_to_last(walker, path, name);
    return result == 0 && *name ? step(walker, name) : result;
}

int tree_resolve(const struct tree *tree, const char *path, struct node **node)
{
    struct walker walker = {.tree = tree, .node = tree->root};
    const int result = walk(&walker, path);
    *node = walker.node;
    return result;
}

static int walk_to_place(struct walker *walker, const char *path, struct place *place)
{
    int result = walk_to_last(walker, path, place->name);
    if (result == 0 && (strcmp(place->name, ".") == 0 || strcmp(place->name, "..") == 0)) {
        result = step(walker, place->name);
        *place->name = '\0';
    }
    place->directory = walker->node;
    return result == 0 && !S_ISDIR(walker->node->mode) ? -ENOTDIR : result;
}

int tree_find_place(const struct tree *tree, const char *path, struct place *place)
{
    return walk_to_place(&(struct walker){.tree = tree, .node = tree->root}, path, place);
}

int tree_make_way(struct tree *tree, const char *path, struct place *place)
{
    return walk_to_place(&(struct walker){.tree = tree, .growing = tree, .node = tree->root}, path, place);
}

struct node *place_occupant(const struct place *place)
{
    return *place->name ? node_child(place->directory, place->name) : place->directory;
}

const char *tree_strerror(int code)
{
    switch (-code) {
    case ENAMETOOLONG:
        return "too long: a name may have 255 bytes, and a path or a link's target 4095";
    case ENOTEMPTY:
        return "a directory of that name already has files in it";
    case ENOTDIR:
        return "a part of its path is not a directory";
    case ELOOP:
        return "the symbolic links on its path go round in a loop";
    case ERANGE:
        return "an xattr's name must have 1 to 255 bytes";
    case E2BIG:
        return "an xattr's value may have at most 4096 bytes";
    case EMLINK:
        return "a file may have at most 65000 hard links";
    default:
        return strerror(-code);
    }
}

static int compare_entries(const void *left, const void *right)
{
    return strcmp(((const struct child *)left)->name, ((const struct child *)right)->name);
}

static struct child *find_entry(const struct node *directory, const char *name)
{
    const struct child key = {.name = name};
    struct child *const *found = tfind(&key, &directory->entries, compare_entries);
    return found ? *found : NULL;
}

struct node *node_child(const struct node *directory, const char *name)
{
    const struct child *entry = find_entry(directory, name);
    return entry ? entry->node : NULL;
}

int node_attach(struct node *directory, const char *name, struct node *node)
{
    size_t length = strlen(name), path_length = directory->path_length + 1 + length;
    if (length > TEPHRA_NAME_MAX || path_length > TREE_PATH_MAX)
        return -ENAMETOOLONG;
    struct child *entry = find_entry(directory, name);
    if (entry && entry->node->entries)
        return -ENOTEMPTY;
    if (!entry) {
        entry = must_have(malloc(sizeof *entry + length + 1));
        entry->name = memcpy(entry->name_bytes, name, length + 1);
        must_have(tsearch(entry, &directory->entries, compare_entries));
    }
    entry->node = node;
    node->parent = directory;
    node->path_length = path_length;
    return 0;
}

struct visitor {
    child_fn *visit;
    void *context;
    int result;
};

/* twalk passes no context, and musl has no twalk_r. Visits nest, so this is the innermost. */
static struct visitor *current_visitor;

static void visit_in_order(const void *item, VISIT moment, int depth)
{
    (void)depth;
    struct visitor *visitor = current_visitor;
    const struct child *entry = *(struct child *const *)item;
    bool is_its_turn = moment == postorder || moment == leaf;
    if (is_its_turn && visitor->result == 0)
        visitor->result = visitor->visit(visitor->context, entry->name, entry->node);
}

int node_visit(const struct node *directory, child_fn *visit, void *context)
{
    struct visitor visitor = {visit, context, 0};
    struct visitor *const outer = current_visitor;
    current_visitor = &visitor;
    twalk(directory->entries, visit_in_order);
    current_visitor = outer;
    return visitor.result;
}

/* The index of the first xattr whose name is not before `name`. */
static size_t xattr_place(const struct node *node, const char *name)
{
    size_t index = 0;
    while (index < node->xattr_count && strcmp(node->xattrs[index].name, name) < 0)
        index++;
    return index;
}

const struct xattr *node_xattr(const struct node *node, const char *name)
{
    size_t index = xattr_place(node, name);
    bool is_there = index < node->xattr_count && strcmp(node->xattrs[index].name, name) == 0;
    return is_there ? &node->xattrs[index] : NULL;
}

int node_set_xattr(struct node *node, const char *name, const void *value, size_t size)
{
    if (!*name || strlen(name) > TEPHRA_NAME_MAX)
        return -ERANGE;
    if (size > TEPHRA_XATTR_MAX)
        return -E2BIG;

    size_t index = xattr_place(node, name);
    if (!node_xattr(node, name)) {
        node->xattrs = array_extend(node->xattrs, node->xattr_count, sizeof *node->xattrs);
        memmove(&node->xattrs[index + 1], &node->xattrs[index],
                (node->xattr_count++ - index) * sizeof *node->xattrs);
        node->xattrs[index] = (struct xattr){.name = must_have(strdup(name))};
    }
    struct xattr *xattr = &node->xattrs[index];
    xattr->value = must_have(realloc(xattr->value, size + 1));
    xattr->size = size;
    if (size)
        memcpy(xattr->value, value, size);
    return 0;
}

void node_remove_xattr(struct node *node, const char *name)
{
    if (!node_xattr(node, name))
        return;
    const size_t index = xattr_place(node, name);
    free(node->xattrs[index].name);
    free(node->xattrs[index].value);
    memmove(&node->xattrs[index], &node->xattrs[index + 1],
            (--node->xattr_count - index) * sizeof *node->xattrs);
}

void node_clear_xattrs(struct node *node)
{
    for (size_t i = 0; i < node->xattr_count; i++) {
        free(node->xattrs[i].name);
        free(node->xattrs[i].value);
    }
    free(node->xattrs);
    node->xattrs = NULL;
    node->xattr_count = 0;
}
