#include "fs/posix/xattr.h"

#include "fs/format/acl.h"
#include "fs/posix/named.h"
#include "fs/posix/reclaim.h"

/* With a mode, the value is an access ACL, and takes that mode's permissions. */
static void put_xattr(struct transaction *transaction, struct key key, const char *name, const void *value,
                      uint32_t length, const uint32_t *mode)
{
    struct writer writer = transaction_value(transaction);
    xattr_encode(&writer, name, value, length);
    if (mode && !writer.failed)
        acl_set_permissions(writer.at - length, length, *mode);
    transaction_put(transaction, key, &writer);
}

/* Returns the stored ACL's form, or ACL_EMPTY if there is none. */
static int find_acl(struct tephra *fs, tephra_ino ino, const char *name, struct named *acl)
{
    const int found = named_find(fs, ino, KIND_XATTR, name, acl);
    if (found <= 0)
        return found < 0 ? found : ACL_EMPTY;
    const enum acl_form form = acl_form_of(acl->value.at, reader_left(&acl->value));
    return form == ACL_MALFORMED ? volume_malformed(fs, &acl->key) : (int)form;
}

int xattr_inherit(struct tephra *fs, struct transaction *transaction, tephra_ino directory, uint32_t umask,
                  struct inode *inode)
{
    struct named acl;
    const int form = find_acl(fs, directory, ACL_DEFAULT_NAME, &acl);
    if (form < 0)
        return form;
    if (form == ACL_EMPTY) {
        inode->stat.mode &= ~(umask & ACCESSPERMS);
        return 0;
    }
    const uint32_t length = reader_left(&acl.value);
    inode->stat.mode &= acl_permissions(acl.value.at, length) | ~(uint32_t)ACCESSPERMS;
    const struct key inherited =
        key_of(inode->stat.ino, KIND_XATTR, named_bucket(fs->state->identity, ACL_DEFAULT_NAME));
    struct key access =
        key_of(inode->stat.ino, KIND_XATTR, named_bucket(fs->state->identity, ACL_ACCESS_NAME));
    access.offset += access.offset == inherited.offset;
    if (S_ISDIR(inode->stat.mode))
        put_xattr(transaction, inherited, ACL_DEFAULT_NAME, acl.value.at, length, NULL);
    if (form == ACL_EXTENDED)
        put_xattr(transaction, access, ACL_ACCESS_NAME, acl.value.at, length, &inode->stat.mode);
    return 0;
}

int xattr_follow_mode(struct tephra *fs, struct transaction *transaction, const struct inode *inode)
{
    struct named acl;
    const int form = find_acl(fs, inode->stat.ino, ACL_ACCESS_NAME, &acl);
    if (form > ACL_EMPTY)
        put_xattr(transaction, acl.key, ACL_ACCESS_NAME, acl.value.at, reader_left(&acl.value),
                  &inode->stat.mode);
    return form < 0 ? form : 0;
}

/* Returns whether the inode has the xattr. */
static int find_xattr(struct tephra *fs, tephra_ino ino, const char *name, struct inode *inode,
                      struct named *xattr)
{
    if (name[0] == '\0' || strlen(name) > TEPHRA_NAME_MAX)
        return -ERANGE;
    const int status = inode_get(fs, ino, inode);
    return status < 0 ? status : named_find(fs, ino, KIND_XATTR, name, xattr);
}

int tephra_getxattr(struct tephra *fs, tephra_ino ino, const char *name, void *value, size_t size)
{
    struct inode inode;
    struct named xattr;
    const int found = find_xattr(fs, ino, name, &inode, &xattr);
    if (found <= 0)
        return volume_result(fs, found < 0 ? found : -ENODATA);
    const uint32_t length = reader_left(&xattr.value);
    if (size > 0 && size < length)
        return -ERANGE;
    if (size > 0)
        memcpy(value, xattr.value.at, length);
    return (int)length;
}

int tephra_listxattr(struct tephra *fs, tephra_ino ino, char *names, size_t size)
{
    struct inode inode;
    struct named xattr;
    size_t total = 0;
    int status = inode_get(fs, ino, &inode);
    for (uint64_t offset = 0;
         status == 0 && (status = named_next(fs, key_of(ino, KIND_XATTR, offset), &xattr)) == 0;) {
        const size_t length = strlen(xattr.name) + 1;
        if (size > 0 ? total + length > size : total + length > INT32_MAX)
            return -ERANGE;
        if (size > 0)
            memcpy(names + total, xattr.name, length);
        total += length;
        offset = xattr.key.offset + 1;
    }
    return volume_result(fs, status == -ENOENT ? (int)total : status);
}

static int commit_change(struct tephra *fs, struct transaction *transaction, struct inode *inode,
                         enum purpose purpose)
{
    inode->stat.ctime = host_now(&fs->host);
    return inode_commit(fs, transaction, inode, purpose);
}

/* Checks a value, if it is an ACL, and brings the mode into step. Returns whether it needs to be stored. */
static int accept_value(struct inode *inode, const char *name, const void *value, uint32_t length,
                        unsigned flags)
{
    const bool access = strcmp(name, ACL_ACCESS_NAME) == 0;
    if (!access && strcmp(name, ACL_DEFAULT_NAME) != 0)
        return 1;
    const enum acl_form form = acl_form_of(value, length);
    if (form == ACL_MALFORMED || form == ACL_EMPTY)
        return form == ACL_EMPTY ? 0 : -EINVAL;
    if (!access)
        return S_ISDIR(inode->stat.mode) ? 1 : -EACCES;
    inode->stat.mode &= ~(uint32_t)(ACCESSPERMS | (flags & TEPHRA_XATTR_CLEAR_SETGID ? S_ISGID : 0));
    inode->stat.mode |= acl_permissions(value, length);
    return form == ACL_EXTENDED;
}

int tephra_setxattr(struct tephra *fs, tephra_ino ino, const char *name, const void *value, size_t size,
                    unsigned flags)
{
    struct inode inode;
    struct named xattr;
    const int status = size > TEPHRA_XATTR_MAX ? -E2BIG : volume_prepare(fs);
    const int found = status < 0 ? status : find_xattr(fs, ino, name, &inode, &xattr);
    if (found < 0)
        return volume_result(fs, found);
    if (inode_check_flags(&inode, ANY_FLAG) < 0)
        return -EPERM;
    if (flags & (found ? TEPHRA_XATTR_CREATE : TEPHRA_XATTR_REPLACE))
        return volume_result(fs, found ? -EEXIST : -ENODATA);
    const int stored = accept_value(&inode, name, value, (uint32_t)size, flags);
    if (stored < 0)
        return stored;

    struct transaction *transaction = store_begin(fs->store);
    if (stored)
        put_xattr(transaction, xattr.key, name, value, (uint32_t)size, NULL);
    else if (found)
        transaction_delete(transaction, xattr.key);
    return volume_result(fs, commit_change(fs, transaction, &inode, STORE_ADD));
}

int tephra_removexattr(struct tephra *fs, tephra_ino ino, const char *name)
{
    struct inode inode;
    struct named xattr;
    const int status = volume_prepare(fs);
    const int found = status < 0 ? status : find_xattr(fs, ino, name, &inode, &xattr);
    if (found < 0)
        return volume_result(fs, found);
    if (inode_check_flags(&inode, ANY_FLAG) < 0)
        return -EPERM;
    if (!found)
        return -ENODATA;
    struct transaction *transaction = store_begin(fs->store);
    transaction_delete(transaction, xattr.key);
    return volume_result(fs, commit_change(fs, transaction, &inode, STORE_FREE));
}
