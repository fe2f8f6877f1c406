/* Giving names: new inodes, and hard links. */
#include "fs/posix/directory.h"
#include "fs/posix/reclaim.h"
#include "fs/posix/xattr.h"

static int check_new_file(const struct tephra_new_file *file, bool named)
{
    if (!inode_type_is_known(file->mode) || (!named && !S_ISREG(file->mode)))
        return -EINVAL;
    if (!S_ISLNK(file->mode))
        return 0;
    if (!file->target || file->target[0] == '\0')
        return file->target ? -ENOENT : -EINVAL;
    return strlen(file->target) > TEPHRA_TARGET_MAX ? -ENAMETOOLONG : 0;
}

/* Puts the inode, with its target or the ACLs that it inherits. */
static int put_new_inode(struct tephra *fs, struct transaction *transaction, tephra_ino directory,
                         const struct tephra_new_file *file, struct inode *inode)
{
    int status = inode_check_number(fs, inode);
    if (status < 0)
        return status;
    if (S_ISLNK(file->mode))
        transaction_put_coded(transaction, key_of(inode->stat.ino, KIND_TARGET, 0), file->target,
                              (uint32_t)inode->stat.size, CODEC_NONE, (uint32_t)inode->stat.size);
    else
        status = xattr_inherit(fs, transaction, directory, file->umask, inode);
    inode_put(transaction, inode);
    return status;
}

static int create_unnamed(struct tephra *fs, tephra_ino directory, const struct tephra_new_file *file,
                          struct inode *inode)
{
    struct inode parent;
    int status = inode_get(fs, directory, &parent);
    if (status < 0 || !S_ISDIR(parent.stat.mode))
        return status < 0 ? status : -ENOTDIR;
    if (inode_check_flags(&parent, TEPHRA_FLAG_IMMUTABLE) < 0)
        return -EPERM;
    *inode = directory_new_inode(fs, &parent, file);
    inode->stat.links = 0;
    struct transaction *transaction = store_begin(fs->store);
    status = put_new_inode(fs, transaction, directory, file, inode);
    if (status == 0)
        status = holds_add(&fs->holds, inode->stat.ino);
    if (status < 0)
        return status;
    orphan_put(fs, transaction, inode->stat.ino);
    status = view_commit(&fs->view, transaction, STORE_ADD);
    if (status < 0)
        (void)holds_remove(&fs->holds, inode->stat.ino);
    return status;
}

static int find_vacant(struct tephra *fs, tephra_ino directory, const char *name, struct lookup *lookup)
{
    const int status = directory_look_up(fs, directory, name, lookup);
    if (status != 0 || lookup->taken)
        return status != 0 ? status : -EEXIST;
    return inode_check_flags(&lookup->directory, TEPHRA_FLAG_IMMUTABLE);
}

static int commit_name(struct tephra *fs, struct transaction *transaction, struct lookup *lookup,
                       const struct inode *inode)
{
    dirent_put(transaction, lookup->key, lookup->name, inode);
    lookup->directory.stat.links += S_ISDIR(inode->stat.mode);
    directory_touch(transaction, &lookup->directory, inode->stat.ctime);
    return view_commit(&fs->view, transaction, STORE_ADD);
}

static int create_named(struct tephra *fs, tephra_ino directory, const char *name,
                        const struct tephra_new_file *file, struct inode *inode)
{
    struct lookup lookup;
    int status = find_vacant(fs, directory, name, &lookup);
    if (status != 0)
        return status;
    *inode = directory_new_inode(fs, &lookup.directory, file);
    struct transaction *transaction = store_begin(fs->store);
    status = put_new_inode(fs, transaction, directory, file, inode);
    return status < 0 ? status : commit_name(fs, transaction, &lookup, inode);
}

int tephra_create(struct tephra *fs, tephra_ino directory, const char *name,
                  const struct tephra_new_file *file, struct tephra_stat *stat)
{
    struct inode inode;
    int status = check_new_file(file, name != NULL);
    if (status == 0)
        status = volume_prepare(fs);
    if (status == 0)
        status = name ? create_named(fs, directory, name, file, &inode)
                      : create_unnamed(fs, directory, file, &inode);
    return inode_report(fs, status, &inode, stat);
}

int tephra_link(struct tephra *fs, tephra_ino ino, tephra_ino directory, const char *name,
                struct tephra_stat *stat)
{
    struct inode inode;
    struct lookup lookup;
    int status = volume_prepare(fs);
    if (status == 0)
        status = inode_get(fs, ino, &inode);
    if (status == 0)
        status = find_vacant(fs, directory, name, &lookup);
    if (status != 0)
        return volume_result(fs, status);
    if (S_ISDIR(inode.stat.mode) || inode_check_flags(&inode, ANY_FLAG) < 0)
        return -EPERM;
    if (inode.stat.links >= TEPHRA_LINK_MAX)
        return -EMLINK;

    inode.stat.links++;
    inode.stat.ctime = host_now(&fs->host);
    struct transaction *transaction = store_begin(fs->store);
    inode_put(transaction, &inode);
    status = commit_name(fs, transaction, &lookup, &inode);
    if (status == 0 && inode.stat.links == 1)
        orphan_tend(fs, ino);
    return inode_report(fs, status, &inode, stat);
}

int tephra_readlink(struct tephra *fs, tephra_ino ino, char target[TEPHRA_TARGET_MAX + 1])
{
    struct inode inode;
    int status = inode_get(fs, ino, &inode);
    if (status < 0 || !S_ISLNK(inode.stat.mode))
        return volume_result(fs, status < 0 ? status : -EINVAL);
    const struct key key = key_of(ino, KIND_TARGET, 0);
    struct entry entry;
    status = view_find(&fs->view, key, &entry);
    if (status == -ENOENT || (status == 0 && entry.pointer.length > TEPHRA_TARGET_MAX))
        return volume_result(fs, volume_malformed(fs, &key));
    if (status == 0)
        status = store_read(fs->store, &entry, target);
    if (status < 0)
        return volume_result(fs, status);
    target[entry.pointer.length] = '\0';
    return volume_result(fs, strlen(target) == inode.stat.size && inode.stat.size > 0
                                 ? (int)inode.stat.size
                                 : volume_malformed(fs, &key));
}
