#include "fs/posix/inode.h"

void inode_put(struct transaction *transaction, const struct inode *inode)
{
    struct writer writer = transaction_value(transaction);
    inode_encode(&writer, inode);
    if (WITH_FILE_FLAGS && inode->flags != 0)
        transaction_use_feature(transaction, FEATURE_FILE_FLAGS);
    transaction_put(transaction, key_of(inode->stat.ino, KIND_INODE, 0), &writer);
}

int inode_commit(struct tephra *fs, struct transaction *transaction, const struct inode *inode,
                 enum purpose purpose)
{
    inode_put(transaction, inode);
    return view_commit(&fs->view, transaction, purpose);
}

struct inode inode_new(const struct tephra *fs, tephra_ino ino, uint32_t mode, uint32_t uid, uint32_t gid)
{
    struct inode inode = {{ino, mode, .links = S_ISDIR(mode) ? 2 : 1, uid, gid}, .parent = TEPHRA_ROOT};
    inode.stat.atime = inode.stat.mtime = inode.stat.ctime = host_now(&fs->host);
    return inode;
}

int inode_check_number(struct tephra *fs, const struct inode *inode)
{
    return inode->stat.ino > TEPHRA_ROOT && inode->stat.ino < INT64_MAX ? 0
                                                                        : volume_malformed(fs, &KEY_FIRST);
}

int inode_read(struct tephra *fs, tephra_ino ino, struct inode *inode)
{
    struct entry entry;
    int status = view_find(&fs->view, key_of(ino, KIND_INODE, 0), &entry);
    if (status != 0)
        return status;
    if (entry.pointer.length > sizeof fs->memo.bytes)
        return volume_malformed(fs, &entry.key);
    if (fs->memo.ino != ino || fs->memo.commits != fs->state->commits) {
        status = store_read(fs->store, &entry, fs->memo.bytes);
        fs->memo.ino = status == 0 ? ino : 0;
        fs->memo.commits = fs->state->commits;
    }
    if (status != 0)
        return status;
    return inode_decode(fs->memo.bytes, entry.pointer.length, ino, inode) ? 0
                                                                          : volume_malformed(fs, &entry.key);
}

int inode_get(struct tephra *fs, tephra_ino ino, struct inode *inode)
{
    const int status = inode_read(fs, ino, inode);
    if (status == -ENOENT || (status == 0 && inode->stat.links == 0 && !holds_contain(&fs->holds, ino)))
        return -ESTALE;
    return status;
}

int inode_get_file(struct tephra *fs, tephra_ino ino, struct inode *inode)
{
    const int status = inode_get(fs, ino, inode);
    if (status < 0 || S_ISREG(inode->stat.mode))
        return status;
    return S_ISDIR(inode->stat.mode) ? -EISDIR : -EINVAL;
}

int inode_follow(struct tephra *fs, tephra_ino ino, struct inode *inode)
{
    const int status = inode_read(fs, ino, inode);
    const struct key key = key_of(ino, KIND_INODE, 0);
    return status == -ENOENT || (status == 0 && inode->stat.links == 0) ? volume_malformed(fs, &key) : status;
}

int inode_report(const struct tephra *fs, int status, const struct inode *inode, struct tephra_stat *stat)
{
    if (status == 0 && stat)
        *stat = inode->stat;
    return volume_result(fs, status);
}

int tephra_getattr(struct tephra *fs, tephra_ino ino, struct tephra_stat *stat)
{
    struct inode inode;
    return inode_report(fs, inode_get(fs, ino, &inode), &inode, stat);
}
