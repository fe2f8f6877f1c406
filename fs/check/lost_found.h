/* /lost+found, which is made when it is first needed. What goes there is named by its inode number, then a
 * dash and the name that it had, if that is known. A move is one transaction, and works on a full volume. */
#ifndef FS_CHECK_LOST_FOUND_H
#define FS_CHECK_LOST_FOUND_H

#include "fs/posix/volume.h"

/* Moves the directory entry that has this key. A file that is there already stays. */
int lost_found_move(struct tephra *fs, struct key key);

/* Gives a name to an inode that has none. */
int lost_found_link(struct tephra *fs, tephra_ino ino);

#endif
