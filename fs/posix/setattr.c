/* Changing an inode's attributes, its size and its flags among them. */
#include "fs/posix/extent.h"
#include "fs/posix/reclaim.h"
#include "fs/posix/xattr.h"

static bool time_is_bad(unsigned which, unsigned flag, const struct tephra_time *time)
{
    return (which & flag) && time->nanoseconds >= 1000000000;
}

static void set_times(struct tephra_stat *stat, unsigned which, const struct tephra_stat *values,
                      struct tephra_time now)
{
    if (which & (TEPHRA_SET_ATIME | TEPHRA_SET_ATIME_NOW))
        stat->atime = which & TEPHRA_SET_ATIME_NOW ? now : values->atime;
    if (which & (TEPHRA_SET_MTIME | TEPHRA_SET_MTIME_NOW | TEPHRA_SET_SIZE))
        stat->mtime =
            (which & (TEPHRA_SET_MTIME | TEPHRA_SET_MTIME_NOW)) == TEPHRA_SET_MTIME ? values->mtime : now;
    stat->ctime = which & TEPHRA_SET_CTIME ? values->ctime : now;
}

static int set_size(struct tephra *fs, struct inode *inode, uint64_t size)
{
    struct tephra_stat *stat = &inode->stat;
    if (size > TEPHRA_SIZE_MAX)
        return -EFBIG;
    int status = 0;
    uint64_t dropped = excess(stat->size, size);
    if (size > stat->size)
        status = extents_end_at_size(fs, inode);
    else if (size > 0 && stat->allocated < stat->size)
        status = extents_measure(fs, stat->ino, size, stat->size, &dropped);
    stat->size = size;
    stat->allocated = min64(size, excess(stat->allocated, dropped));
    return status;
}

/* An append-only file still allows what a write does by the way: it may be touched, and lose its set-id bits.
 */
static int check_flags(const struct inode *inode, unsigned which, const struct tephra_stat *values)
{
    const uint32_t mode = inode->stat.mode;
    unsigned allowed = TEPHRA_SET_ATIME_NOW | TEPHRA_SET_MTIME_NOW;
    allowed |= which & TEPHRA_SET_ATIME_NOW ? TEPHRA_SET_ATIME : 0;
    allowed |= which & TEPHRA_SET_MTIME_NOW ? TEPHRA_SET_MTIME : 0;
    const uint32_t changed = (mode ^ values->mode) & PERMISSION_BITS;
    if (changed != 0 && (changed & ~(mode & (S_ISUID | S_ISGID))) == 0)
        allowed |= TEPHRA_SET_MODE;
    return inode_check_flags(inode, which & ~allowed ? ANY_FLAG : TEPHRA_FLAG_IMMUTABLE);
}

int tephra_setattr(struct tephra *fs, tephra_ino ino, unsigned which, const struct tephra_stat *values,
                   struct tephra_stat *stat)
{
    static const struct tephra_stat none = {0};
    if (!values)
        values = &none;
    if (time_is_bad(which, TEPHRA_SET_ATIME, &values->atime) ||
        time_is_bad(which, TEPHRA_SET_MTIME, &values->mtime) ||
        time_is_bad(which, TEPHRA_SET_CTIME, &values->ctime))
        return -EINVAL;
    struct inode inode;
    int status = volume_prepare(fs);
    if (status == 0)
        status = (which & TEPHRA_SET_SIZE ? inode_get_file : inode_get)(fs, ino, &inode);
    if (status == 0)
        status = check_flags(&inode, which, values);
    if (status != 0)
        return volume_result(fs, status);
    const uint64_t old_size = inode.stat.size;
    const bool shrinks = (which & TEPHRA_SET_SIZE) && values->size <= old_size;
    if ((which & TEPHRA_SET_SIZE) && (status = set_size(fs, &inode, values->size)) < 0)
        return volume_result(fs, status);
    if (which & TEPHRA_SET_UID)
        inode.stat.uid = values->uid;
    if (which & TEPHRA_SET_GID)
        inode.stat.gid = values->gid;
    set_times(&inode.stat, which, values, host_now(&fs->host));

    struct transaction *transaction = store_begin(fs->store);
    if (which & TEPHRA_SET_MODE) {
        inode.stat.mode = (inode.stat.mode & S_IFMT) | (values->mode & PERMISSION_BITS);
        status = xattr_follow_mode(fs, transaction, &inode);
    }
    if (status == 0)
        status = shrinks ? orphan_commit_shrunk(fs, transaction, &inode, old_size)
                         : inode_commit(fs, transaction, &inode, STORE_ADD);
    if (WITH_SNAPSHOTS && status == -ENOSPC && shrinks && volume_reclaim_all(fs))
        return tephra_setattr(fs, ino, which, values, stat);
    return inode_report(fs, status, &inode, stat);
}

int tephra_getflags(struct tephra *fs, tephra_ino ino)
{
    struct inode inode;
    const int status = inode_get(fs, ino, &inode);
    return status != 0 ? volume_result(fs, status) : (int)(inode.flags & ANY_FLAG);
}

int tephra_setflags(struct tephra *fs, tephra_ino ino, unsigned flags)
{
    if (!WITH_FILE_FLAGS || flags > ANY_FLAG)
        return WITH_FILE_FLAGS ? -EINVAL : -EOPNOTSUPP;
    struct inode inode;
    int status = volume_prepare(fs);
    if (status == 0)
        status = inode_get(fs, ino, &inode);
    if (status != 0 || (inode.flags & ANY_FLAG) == flags)
        return volume_result(fs, status);
    /* A flag may stand between a full volume and a delete. */
    const enum purpose purpose = inode.flags != 0 ? STORE_FREE : STORE_ADD;
    inode.flags = (inode.flags & ~(unsigned)ANY_FLAG) | flags;
    inode.stat.ctime = host_now(&fs->host);
    return volume_result(fs, inode_commit(fs, store_begin(fs->store), &inode, purpose));
}
