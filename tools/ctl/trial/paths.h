/* From an inode back to its path. */
#ifndef CTL_TRIAL_PATHS_H
#define CTL_TRIAL_PATHS_H

#include "fs/tephra.h"

/* Searches the tree for the first path to it, such as "etc/hosts", or "." for the root. Returns NULL if there
 * is none. The caller frees it. */
char *path_of(struct tephra *fs, tephra_ino ino);

#endif
