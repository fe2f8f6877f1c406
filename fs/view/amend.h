/* Writing a change to the timeline. Each is one small transaction, whatever the volume holds. */
#ifndef FS_VIEW_AMEND_H
#define FS_VIEW_AMEND_H

#include "fs/view/timeline.h"

/* Commits an amendment, and applies it. `record` is that of the snapshot which it adds, if any. It is not
 * synced. */
int timeline_amend(struct timeline *timeline, const struct amendment *amendment,
                   const struct snapshot_record *record, enum purpose purpose);

/* Commits one that has been applied already, by a mount that could not write at the time. */
int timeline_save(struct timeline *timeline, const struct amendment *amendment);

/* Puts an empty record, in place of the other keys of its kind from the offset `first` on. */
int timeline_replace_keys(const struct timeline *timeline, struct transaction *transaction, struct key key,
                          uint64_t first);

#endif
