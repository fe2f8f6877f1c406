/* Taking a census of a mounted volume. It changes nothing.
 *
 * The store's audit walks the index, and files.c takes each inode's records in the order of their keys.
 * names.c then reads the directory entries, in address order. Last, the audit checks where all the records
 * lie, and the accounts. */
#ifndef FS_CHECK_VERIFY_H
#define FS_CHECK_VERIFY_H

#include "fs/check/census.h"

/* Fails only for want of memory or of the device. */
int census_take(struct census *census);

#endif
