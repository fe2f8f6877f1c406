/* Checks each inode with its own records, and notes what it takes to check the names afterwards. */
#ifndef FS_CHECK_FILES_H
#define FS_CHECK_FILES_H

#include "fs/check/census.h"

/* Takes the index's next entry, for a census. */
entry_fn files_take;
int files_finish(struct census *census);

#endif
