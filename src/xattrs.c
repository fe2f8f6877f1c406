/* Requests about extended attributes, which include ACLs and file capabilities. */
#include <errno.h>
#include <linux/xattr.h>
#include <string.h>

#include "src/browse.h"
#include "src/handlers.h"
#include "src/proc.h"

static bool starts_with(const char *name, const char *prefix)
{
    return strncmp(name, prefix, strlen(prefix)) == 0;
}

/* The kernel checks who may use these names. It checks no one for the rest of "system.". */
static int check_name(const char *name)
{
    static const char *const prefixes[] = {XATTR_USER_PREFIX, XATTR_TRUSTED_PREFIX, XATTR_SECURITY_PREFIX};
    for (size_t i = 0; i < sizeof prefixes / sizeof *prefixes; i++)
        if (starts_with(name, prefixes[i]))
            return strcmp(name, prefixes[i]) == 0 ? -EINVAL : 0;
    const bool is_acl =
        strcmp(name, XATTR_NAME_POSIX_ACL_ACCESS) == 0 || strcmp(name, XATTR_NAME_POSIX_ACL_DEFAULT) == 0;
    return is_acl ? 0 : -EOPNOTSUPP;
}

/* A `size` of 0 asks only for the length. */
static void reply_value(fuse_req_t request, int length, const char *value, size_t size)
{
    if (length < 0)
        reply_status(request, length);
    else if (size == 0)
        fuse_reply_xattr(request, (size_t)length);
    else if ((size_t)length > size)
        reply_status(request, -ERANGE);
    else
        fuse_reply_buf(request, value, (size_t)length);
}

static void on_getxattr(fuse_req_t request, fuse_ino_t ino, const char *name, size_t size)
{
    char value[TEPHRA_XATTR_MAX];
    int result = check_name(name);
    if (result == 0)
        result = BROWSE(getxattr, mount_of(request), ino, name, value, size ? sizeof value : 0);
    reply_value(request, result, value, size);
}

/* Returns the length of what is left. */
static int drop_trusted_names(char *names, int length)
{
    char *kept = names;
    for (const char *name = names; name < names + length;) {
        const size_t size = strlen(name) + 1;
        if (!starts_with(name, XATTR_TRUSTED_PREFIX))
            kept = (char *)memmove(kept, name, size) + size;
        name += size;
    }
    return (int)(kept - names);
}

static void on_listxattr(fuse_req_t request, fuse_ino_t ino, size_t size)
{
    char *names = NULL;
    int length = BROWSE(listxattr, mount_of(request), ino, NULL, 0);
    if (length > 0) {
        names = mount_scratch(mount_of(request), (size_t)length);
        length = names ? BROWSE(listxattr, mount_of(request), ino, names, (size_t)length) : -ENOMEM;
    }
    if (length > 0 && fuse_req_ctx(request)->uid != 0)
        length = drop_trusted_names(names, length);
    reply_value(request, length, names, size);
}

static bool caller_is_in_group(fuse_req_t request, gid_t group)
{
    const struct fuse_ctx *caller = fuse_req_ctx(request);
    return caller->gid == group || proc_is_in_group(mount_of(request)->attachment.proc, caller->pid, group);
}

/* An access ACL sets the mode, and like chmod it costs a caller outside the file's group the set-group-id
 * bit. The kernel leaves this rule to the daemon. */
static bool loses_setgid(fuse_req_t request, fuse_ino_t ino, const char *name)
{
    struct tephra_stat stat;
    return strcmp(name, XATTR_NAME_POSIX_ACL_ACCESS) == 0 && fuse_req_ctx(request)->uid != 0 &&
           tephra_getattr(fs_of(request), ino, &stat) == 0 && stat.mode & S_ISGID &&
           !caller_is_in_group(request, stat.gid);
}

static void on_setxattr(fuse_req_t request, fuse_ino_t ino, const char *name, const char *value, size_t size,
                        int flags)
{
    const unsigned how = (flags & XATTR_CREATE ? TEPHRA_XATTR_CREATE : 0U) |
                         (flags & XATTR_REPLACE ? TEPHRA_XATTR_REPLACE : 0U) |
                         (loses_setgid(request, ino, name) ? TEPHRA_XATTR_CLEAR_SETGID : 0U);
    int result = check_name(name);
    if (result == 0)
        result = tephra_setxattr(fs_of(request), ino, name, value, size, how);
    RECORD(volume_of(request), result, .kind = CALL_SETXATTR, .ino = ino, .name = name, .data = value,
           .length = size, .flags = how);
    reply_status(request, durability_settle_file(&mount_of(request)->durability, ino, result));
}

static void on_removexattr(fuse_req_t request, fuse_ino_t ino, const char *name)
{
    int result = check_name(name);
    if (result == 0)
        result = tephra_removexattr(fs_of(request), ino, name);
    RECORD(volume_of(request), result, .kind = CALL_REMOVEXATTR, .ino = ino, .name = name);
    if (result == -ENODATA && starts_with(name, XATTR_SYSTEM_PREFIX))
        result = 0; /* On Linux, removing an ACL that is not there succeeds. */
    reply_status(request, durability_settle_file(&mount_of(request)->durability, ino, result));
}

void handle_xattrs(struct fuse_lowlevel_ops *table)
{
    table->getxattr = on_getxattr;
    table->listxattr = on_listxattr;
    table->setxattr = on_setxattr;
    table->removexattr = on_removexattr;
}
