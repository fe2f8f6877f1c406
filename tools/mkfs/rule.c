#include "tools/mkfs/rule.h"

#include <errno.h>
#include <inttypes.h>
#include <libgen.h>
#include <linux/xattr.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "hal/error.h"
#include "tools/common/memory.h"
#include "tools/common/program.h"

enum { LARGEST_MINOR = (1 << 20) - 1 };

static int refuse(struct tephra_error *error, int code)
{
    return fail(error, code, "%s", tree_strerror(code));
}

void rule_warn(const struct rule *rule, const char *name, const char *sentence)
{
    complain("warning: %s: line %" PRIu64 ": %s: %s", rule->table, rule->line, name, sentence);
}

/* makedevs calls chown on every file, and Linux then takes its privileges away, even if the owner stays. The
 * set-group-id bit is a privilege only on a file that the group may run. */
static void drop_privileges(struct node *node, const char *name, const struct rule *rule)
{
    const uint32_t set_id = node->mode & (node->mode & S_IXGRP ? S_ISUID | S_ISGID : S_ISUID);
    if (set_id && rule->mode == RULE_KEEP)
        rule_warn(rule, name, "its set-id bits are cleared, as by chown; a later line can give them back");
    node->mode &= ~set_id;
    if (node_xattr(node, XATTR_NAME_CAPS))
        rule_warn(rule, name, "its capabilities are cleared, as by chown; |xattr can give them back");
    node_remove_xattr(node, XATTR_NAME_CAPS);
}

static void set_owner_and_mode(struct node *node, const char *name, const struct rule *rule)
{
    if (!S_ISDIR(node->mode))
        drop_privileges(node, name, rule);
    if (rule->uid != RULE_KEEP)
        node->uid = rule->uid;
    if (rule->gid != RULE_KEEP)
        node->gid = rule->gid;
    if (rule->mode != RULE_KEEP && !S_ISLNK(node->mode))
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
    set_owner_and_mode(*node, path, rule);
    return 0;
}

static int provide_special(struct tree *tree, const char *path, const struct rule *rule, enum dialect dialect,
                           uint32_t minor, struct node **node, struct tephra_error *error)
{
    if (rule->type == 'p')
        return provide(tree, path, S_IFIFO, rule, node, error);

    bool existed = tree_resolve(tree, path, node) == 0;
    int result = provide(tree, path, rule->type == 'c' ? S_IFCHR : S_IFBLK, rule, node, error);
    if (result < 0)
        return result;
    if (existed && ((*node)->device_major != rule->major || (*node)->device_minor != minor)) {
        if (dialect != DIALECT_OPENEMBEDDED)
            return fail(error, -EEXIST, "%s exists with the numbers %" PRIu32 ", %" PRIu32, path,
                        (*node)->device_major, (*node)->device_minor);
        rule_warn(rule, path, "it exists with other numbers, and keeps them");
        return 0;
    }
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
        return provide_special(tree, rule->path, rule, dialect, rule->minor, node, error);

    int result = 0;
    for (uint32_t i = 0; result == 0 && i < rule->count; i++) {
        char *path = string_format("%s%" PRIu64, rule->path, (uint64_t)rule->start + i);
        result = provide_special(tree, path, rule, dialect, rule->minor + i * rule->increment, node, error);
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
    set_owner_and_mode(node, name, rule);
    return node_visit(node, apply_recursively, rule);
}

/* As in Buildroot, a link is not followed: its /var/log leads to /tmp, which must not change with it. */
static int apply_to_subtree(const struct tree *tree, const struct rule *rule, struct node **node,
                            struct tephra_error *error)
{
    struct place place;
    const int result = tree_find_place(tree, rule->path, &place);
    *node = result == 0 ? place_occupant(&place) : NULL;
    if (!*node)
        return refuse(error, result < 0 ? result : -ENOENT);
    if (S_ISLNK((*node)->mode))
        rule_warn(rule, rule->path,
                  "only the symbolic link changes; end the path with /. for where it leads");
    struct rule context = *rule;
    return apply_recursively(&context, rule->path, *node);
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
    case 'r':
        return apply_to_subtree(tree, rule, node, error);
    default:
        return apply_to_special(tree, rule, dialect, node, error);
    }
}
