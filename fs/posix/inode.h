/* An inode's record. */
#ifndef FS_POSIX_INODE_H
#define FS_POSIX_INODE_H

#include "fs/posix/volume.h"

enum { PERMISSION_BITS = 07777 };

struct inode {
    struct tephra_stat stat;
    tephra_ino parent; /* Of a directory. The root is its own. */
};

bool inode_type_is_known(uint32_t mode);

void inode_put(struct transaction *transaction, const struct inode *inode);

/* Returns whether the bytes are an inode. */
bool inode_decode(const void *bytes, uint32_t length, tephra_ino ino, struct inode *inode);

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
