/* Checks each inode with its own records, and notes what it takes to check the names afterwards. */
#ifndef FS_CHECK_FILES_H
#define FS_CHECK_FILES_H

#include "fs/check/census.h"

/* Takes the index's next entry, for a census. */
entry_fn files_take;
int files_finish(struct census *census);

/* For a volume with versions, whose trees share their extents: reads one, and lists it if it is not sound.
 * The second call ends that, and files_take then reads none. */
int files_try_extent(struct census *census, const struct entry *entry);
void files_end_extents(struct census *census);

#endif
