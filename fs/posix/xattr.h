/* Extended attributes, and the two that are ACLs. */
#ifndef FS_POSIX_XATTR_H
#define FS_POSIX_XATTR_H

#include "fs/posix/inode.h"

/* Gives a new inode its directory's default ACL, or failing that applies the umask. Settles its mode. */
int xattr_inherit(struct tephra *fs, struct transaction *transaction, tephra_ino directory, uint32_t umask,
                  struct inode *inode);

/* Brings an inode's access ACL, if it has one, into step with its new mode. */
int xattr_follow_mode(struct tephra *fs, struct transaction *transaction, const struct inode *inode);

#endif
