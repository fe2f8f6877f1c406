#include "tools/mkfs/rule.h"

#include <errno.h>
#include <inttypes.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "hal/error.h"
#include "tools/common/memory.h"

enum { LARGEST_MINOR = (1 << 20) - 1 };

static int refuse(struct tephra_error *error, int code)
{
    return fail(error, code, "%s", tree_strerror(code));
}

static void set_owner_and_mode(struct node *node, const struct rule *rule)
{
    node->uid = rule->uid;
    node->gid = rule->gid;
    if (rule->mode != RULE_KEEP_MODE && !S_ISLNK(node->mode))
        node->mode = (node->mode & S_IFMT) | rule->mode;
}

/* Finds a path's node, or makes one of `mode`. Only a directory gets its missing parents too. */
static int find_or_make(struct tree *tree, const char *path, uint32_t mode, struct node **node)
{
    int result = tree_resolve(tree, path, node);
    if (result != -ENOENT)
        return result;

    char *parent_copy = must_have(strdup(path)), *name_copy = must_have(strdup(path));
    const char *parent_path = dirname(parent_copy), *name = basename(name_copy);
    struct node *parent;
    result = S_ISDIR(mode) ? find_or_make(tree, parent_path, mode, &parent)
                           : tree_resolve(tree, parent_path, &parent);
    if (result == 0 && tree_resolve(tree, path, node) < 0) {
        *node = tree_new_node(tree, mode);
        result = node_child(parent, name) ? -ENOLINK : node_attach(parent, name, *node);
    }
    free(parent_copy);
    free(name_copy);
    return result;
}

static int provide(struct tree *tree, const char *path, uint32_t type, const struct rule *rule,
                   struct node **node, struct tephra_error *error)
{
    int result = find_or_make(tree, path, type | (S_ISDIR(type) ? 0755 : 0644), node);
    if (result == -ENOENT)
        return fail(error, result, "its directory does not exist; add a line of type d before this one");
    if (result == -ENOLINK)
        return fail(error, result, "a symbolic link on its path leads nowhere");
    if (result < 0)
        return refuse(error, result);
    if (((*node)->mode & S_IFMT) != type)
        return fail(error, -EEXIST, "it exists, and is not of type %c", rule->type);
    set_owner_and_mode(*node, rule);
    return 0;
}

static int provide_special(struct tree *tree, const char *path, const struct rule *rule, uint32_t minor,
                           struct node **node, struct tephra_error *error)
{
    if (rule->type == 'p')
        return provide(tree, path, S_IFIFO, rule, node, error);

    bool existed = tree_resolve(tree, path, node) == 0;
    int result = provide(tree, path, rule->type == 'c' ? S_IFCHR : S_IFBLK, rule, node, error);
    if (result < 0)
        return result;
    if (existed && ((*node)->device_major != rule->major || (*node)->device_minor != minor))
        return fail(error, -EEXIST, "%s exists with the numbers %" PRIu32 ", %" PRIu32, path,
                    (*node)->device_major, (*node)->device_minor);
    (*node)->device_major = rule->major;
    (*node)->device_minor = minor;
    return 0;
}

static int apply_to_special(struct tree *tree, const struct rule *rule, enum dialect dialect,
                            struct node **node, struct tephra_error *error)
{
    bool buildroot_numbers = rule->count > 1, openembedded_numbers = rule->count > 0 && rule->type != 'p';
    if (dialect == DIALECT_UNKNOWN && buildroot_numbers != openembedded_numbers)
        return fail(error, -EINVAL,
                    "with a count of %" PRIu32 ", %s adds a number to the name and %s does not; "
                    "choose with --dialect buildroot or --dialect openembedded",
                    rule->count, buildroot_numbers ? "Buildroot" : "OpenEmbedded",
                    buildroot_numbers ? "OpenEmbedded" : "Buildroot");
    uint64_t last_minor = rule->minor + (uint64_t)(rule->count ? rule->count - 1 : 0) * rule->increment;
    if (last_minor > LARGEST_MINOR)
        return fail(error, -ERANGE, "minor number %" PRIu64 " is above %d", last_minor, LARGEST_MINOR);
    if (!(dialect == DIALECT_OPENEMBEDDED ? openembedded_numbers : buildroot_numbers))
        return provide_special(tree, rule->path, rule, rule->minor, node, error);

    int result = 0;
    for (uint32_t i = 0; result == 0 && i < rule->count; i++) {
        char *path = string_format("%s%" PRIu64, rule->path, (uint64_t)rule->start + i);
        result = provide_special(tree, path, rule, rule->minor + i * rule->increment, node, error);
        free(path);
    }
    *node = NULL;
    return result;
}

static int apply_to_file(struct tree *tree, const struct rule *rule, enum dialect dialect, struct node **node,
                         struct tephra_error *error)
{
    int result = tree_resolve(tree, rule->path, node);
    if (rule->type == 'F' && (result < 0 || !S_ISREG((*node)->mode))) {
        *node = NULL;
        return 0;
    }
    if (result == -ENOENT && dialect != DIALECT_OPENEMBEDDED)
        return fail(error, result,
                    "no such file; type F would skip it, and --dialect openembedded would make it empty");
    return provide(tree, rule->path, S_IFREG, rule, node, error);
}

static int apply_recursively(void *rule, const char *name, struct node *node)
{
    (void)name;
    set_owner_and_mode(node, rule);
    return node_visit(node, apply_recursively, rule);
}

int rule_apply(struct tree *tree, const struct rule *rule, enum dialect dialect, struct node **node,
               struct tephra_error *error)
{
    if (strlen(rule->path) > TREE_PATH_MAX)
        return refuse(error, -ENAMETOOLONG);
    switch (rule->type) {
    case 'f':
    case 'F':
        return apply_to_file(tree, rule, dialect, node, error);
    case 'd':
        return provide(tree, rule->path, S_IFDIR, rule, node, error);
    case 'r': {
        struct rule context = *rule;
        int result = tree_resolve(tree, rule->path, node);
        return result < 0 ? refuse(error, result) : apply_recursively(&context, "", *node);
    }
    default:
        return apply_to_special(tree, rule, dialect, node, error);
    }
}
