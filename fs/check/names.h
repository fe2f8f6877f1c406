/* Checks the directory entries against the inodes: link counts, parents, and that the root reaches all. */
#ifndef FS_CHECK_NAMES_H
#define FS_CHECK_NAMES_H

#include "fs/check/census.h"

int names_check(struct census *census);

#endif
