/* Reading and putting inodes. */
#ifndef FS_POSIX_INODE_H
#define FS_POSIX_INODE_H

#include "fs/posix/volume.h"

/* An empty inode with one name, in the root, and all its times now. */
struct inode inode_new(const struct tephra *fs, tephra_ino ino, uint32_t mode, uint32_t uid, uint32_t gid);

/* The second also commits the transaction. */
void inode_put(struct transaction *transaction, const struct inode *inode);
int inode_commit(struct tephra *fs, struct transaction *transaction, const struct inode *inode,
                 enum purpose purpose);

/* -ENOENT. */
int inode_read(struct tephra *fs, tephra_ino ino, struct inode *inode);

/* For a number that a caller gave. -ESTALE: there is none, or it has no links and no holds. */
int inode_get(struct tephra *fs, tephra_ino ino, struct inode *inode);

/* The same, for a regular file. -EISDIR, -EINVAL. */
int inode_get_file(struct tephra *fs, tephra_ino ino, struct inode *inode);

/* For a number that another record gave, so that to find none is damage. */
int inode_follow(struct tephra *fs, tephra_ino ino, struct inode *inode);

/* Ends a public call as volume_result does, and on success fills the caller's stat unless that is NULL. */
int inode_report(const struct tephra *fs, int status, const struct inode *inode, struct tephra_stat *stat);

#endif
