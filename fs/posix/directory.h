/* Directory entries. Each is a named record whose value is an inode's number and type. */
#ifndef FS_POSIX_DIRECTORY_H
#define FS_POSIX_DIRECTORY_H

#include "fs/posix/inode.h"
#include "fs/posix/named.h"

/* A name in a directory, taken or not, with the inodes that a change to it would touch. */
struct place {
    struct inode directory;
    const char *name;
    struct key key;
    bool taken;
    struct inode inode; /* If it is taken. */
    bool damaged;       /* The inode cannot be read, so only its number and type are known. */
};

/* Checks the name and the directory, and looks. A name that is not taken is no error. */
int place_find(struct tephra *fs, tephra_ino directory, const char *name, struct place *place);

/* The same for a name that is to go. That its inode is damaged is no error either. */
int place_find_to_remove(struct tephra *fs, tephra_ino directory, const char *name, struct place *place);

/* Returns whether an entry other than the one at `place` names the same inode, or might. It reads every entry
 * of the volume. */
int place_has_twin(struct tephra *fs, const struct place *place);

void dirent_put(struct transaction *transaction, struct key key, const char *name, const struct inode *inode);

/* Returns whether the value is an entry's. Leaves the name and the cookie alone. */
bool dirent_decode(struct reader value, struct tephra_entry *entry);

/* Stamps a directory whose entries have changed, and puts it. */
void directory_touch(struct transaction *transaction, struct inode *directory, struct tephra_time now);

/* -ENOTEMPTY. */
int directory_check_empty(struct tephra *fs, tephra_ino directory);

#endif
