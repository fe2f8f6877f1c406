#include "tools/mkfs/acl.h"

#include <endian.h>
#include <errno.h>
#include <grp.h>
#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>
#include <linux/xattr.h>
#include <pwd.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "hal/error.h"
#include "tools/mkfs/accounts.h"

enum {
    MOST_RULES =
        (TEPHRA_XATTR_MAX - sizeof(struct posix_acl_xattr_header)) / sizeof(struct posix_acl_xattr_entry),
    GROUP_SHIFT = 3,
};

struct linux_acl {
    struct posix_acl_xattr_header header;
    struct posix_acl_xattr_entry rules[MOST_RULES];
};

static uint16_t linux_tag(int tag)
{
    switch (tag) {
    case ARCHIVE_ENTRY_ACL_USER_OBJ:
        return ACL_USER_OBJ;
    case ARCHIVE_ENTRY_ACL_USER:
        return ACL_USER;
    case ARCHIVE_ENTRY_ACL_GROUP_OBJ:
        return ACL_GROUP_OBJ;
    case ARCHIVE_ENTRY_ACL_GROUP:
        return ACL_GROUP;
    case ARCHIVE_ENTRY_ACL_MASK:
        return ACL_MASK;
    default:
        return ACL_OTHER;
    }
}

static bool find_id(const struct tree *tree, uint16_t tag, const char *name, uint32_t *id)
{
    if (account_find(tree, tag == ACL_USER ? ACCOUNT_USER : ACCOUNT_GROUP, name, id))
        return true;
    const struct passwd *user = tag == ACL_USER ? getpwnam(name) : NULL;
    const struct group *group = tag == ACL_GROUP ? getgrnam(name) : NULL;
    if (user || group)
        *id = user ? user->pw_uid : group->gr_gid;
    return user || group;
}

static uint64_t rank(const struct posix_acl_xattr_entry *rule)
{
    return (uint64_t)le16toh(rule->e_tag) << 32 | le32toh(rule->e_id);
}

static int compare_rules(const void *left, const void *right)
{
    return (rank(left) > rank(right)) - (rank(left) < rank(right));
}

static int convert(const struct tree *tree, struct archive_entry *entry, int type, struct node *node,
                   struct tephra_error *error)
{
    const char *xattr_name =
        type == ARCHIVE_ENTRY_ACL_TYPE_ACCESS ? XATTR_NAME_POSIX_ACL_ACCESS : XATTR_NAME_POSIX_ACL_DEFAULT;
    if (node_xattr(node, xattr_name) || archive_entry_acl_reset(entry, type) == 0)
        return 0;

    struct linux_acl acl = {.header.a_version = htole32(POSIX_ACL_XATTR_VERSION)};
    size_t count = 0;
    int rule_type, permissions, tag, qualifier;
    const char *name;
    while (archive_entry_acl_next(entry, type, &rule_type, &permissions, &tag, &qualifier, &name) == 0) {
        if (count == MOST_RULES)
            return fail(error, -E2BIG, "an ACL may have at most %d entries", MOST_RULES);
        uint16_t kind = linux_tag(tag);
        bool is_named = kind == ACL_USER || kind == ACL_GROUP;
        uint32_t id = (uint32_t)(is_named ? qualifier : ACL_UNDEFINED_ID);
        if (is_named && qualifier < 0 && !(name && find_id(tree, kind, name, &id)))
            return fail(error, -ENOENT, "its ACL names '%s', whom neither the tarball nor this host knows",
                        name ? name : "");
        acl.rules[count++] =
            (struct posix_acl_xattr_entry){htole16(kind), htole16((uint16_t)permissions), htole32(id)};
    }
    qsort(acl.rules, count, sizeof *acl.rules, compare_rules);
    return node_set_xattr(node, xattr_name, &acl, sizeof acl.header + count * sizeof *acl.rules);
}

/* libarchive puts the owning group's rights in the mode, where Linux has the mask. */
static void show_mask_in_mode(struct archive_entry *entry, struct node *node)
{
    const int access = ARCHIVE_ENTRY_ACL_TYPE_ACCESS;
    int type, permissions, tag, qualifier;
    const char *name;
    archive_entry_acl_reset(entry, access);
    while (archive_entry_acl_next(entry, access, &type, &permissions, &tag, &qualifier, &name) == 0)
        if (tag == ARCHIVE_ENTRY_ACL_MASK)
            node->mode = (node->mode & ~(uint32_t)S_IRWXG) | ((uint32_t)permissions << GROUP_SHIFT & S_IRWXG);
}

int acl_convert(const struct tree *tree, struct archive_entry *entry, struct node *node,
                struct tephra_error *error)
{
    if (archive_entry_acl_types(entry) & ARCHIVE_ENTRY_ACL_TYPE_NFS4)
        return fail(error, -EOPNOTSUPP, "it has an NFSv4 ACL, and a volume holds only POSIX ACLs");
    show_mask_in_mode(entry, node);
    int result = convert(tree, entry, ARCHIVE_ENTRY_ACL_TYPE_ACCESS, node, error);
    return result < 0 ? result : convert(tree, entry, ARCHIVE_ENTRY_ACL_TYPE_DEFAULT, node, error);
}
