/* Directory entries. Each is a named record whose value is an inode's number and type. */
#ifndef FS_POSIX_DIRECTORY_H
#define FS_POSIX_DIRECTORY_H

#include "fs/posix/inode.h"
#include "fs/posix/named.h"

/* A name in a directory, taken or not, with the inodes that a change to it would touch. */
struct lookup {
    struct inode directory;
    const char *name;
    struct key key;
    bool taken;
    struct inode inode; /* If it is taken. */
    bool damaged;       /* The inode cannot be read, so only its number and type are known. */
};

static inline int name_check(const char *name)
{
    if (strlen(name) > TEPHRA_NAME_MAX)
        return -ENAMETOOLONG;
    return name_is_allowed(name) ? 0 : -EINVAL;
}

/* Checks the name and the directory, and looks. A name that is not taken is no error. */
int directory_look_up(struct tephra *fs, tephra_ino directory, const char *name, struct lookup *lookup);

/* Like directory_look_up, for a name that is to be removed. A damaged inode is then no error either. */
int directory_look_up_to_remove(struct tephra *fs, tephra_ino directory, const char *name,
                                struct lookup *lookup);

/* Returns whether an entry other than the one at `lookup` names the same inode, or might. It reads every
 * entry of the volume. */
int directory_has_other_name(struct tephra *fs, const struct lookup *lookup);

void dirent_put(struct transaction *transaction, struct key key, const char *name, const struct inode *inode);

/* Reads the entry at a key, and the inode that it names. */
int dirent_read(struct tephra *fs, struct key key, struct named *named, struct inode *inode);

/* The inode of a new file in a directory, with the next number, and the group that the directory gives it. */
struct inode directory_new_inode(const struct tephra *fs, const struct inode *directory,
                                 const struct tephra_new_file *file);

/* Stamps a directory whose entries have changed, and puts it. */
void directory_touch(struct transaction *transaction, struct inode *directory, struct tephra_time now);

/* Returns 0 if the directory has no entries, and -ENOTEMPTY if it has. */
int directory_check_empty(struct tephra *fs, tephra_ino directory);

#endif
