/* Reading and putting inodes. */
#ifndef FS_POSIX_INODE_H
#define FS_POSIX_INODE_H

#include "fs/posix/volume.h"

/* An empty inode with one name, in the root, and all its times now. */
struct inode inode_new(const struct tephra *fs, tephra_ino ino, uint32_t mode, uint32_t uid, uint32_t gid);

/* Both put an inode in a transaction, and inode_commit then commits it. */
void inode_put(struct transaction *transaction, const struct inode *inode);
int inode_commit(struct tephra *fs, struct transaction *transaction, const struct inode *inode,
                 enum purpose purpose);

/* For a new inode, whose number comes from accounts that may be damaged. */
int inode_check_number(struct tephra *fs, const struct inode *inode);

enum { ANY_FLAG = TEPHRA_FLAG_IMMUTABLE | TEPHRA_FLAG_APPEND };

/* -EPERM: the inode has one of the flags that forbid a change. */
static inline int inode_check_flags(const struct inode *inode, unsigned forbidding)
{
    return WITH_FILE_FLAGS && (inode->flags & forbidding) ? -EPERM : 0;
}

/* Reads an inode. -ENOENT: there is none. */
int inode_read(struct tephra *fs, tephra_ino ino, struct inode *inode);

/* Reads an inode whose number a caller gave. -ESTALE: there is none, or it has no links and no holds. */
int inode_get(struct tephra *fs, tephra_ino ino, struct inode *inode);

/* Like inode_get, for a regular file. -EISDIR: it is a directory. -EINVAL: it is of another type. */
int inode_get_file(struct tephra *fs, tephra_ino ino, struct inode *inode);

/* Reads an inode whose number another record gave. It is damage if there is none, or it has no links. */
int inode_follow(struct tephra *fs, tephra_ino ino, struct inode *inode);

/* Ends a public call as volume_result does, and on success fills the caller's stat unless that is NULL. */
int inode_report(const struct tephra *fs, int status, const struct inode *inode, struct tephra_stat *stat);

#endif
