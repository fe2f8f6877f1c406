/* Which of the log's frames count, among those that a scan has found, and what is missing between them. */
#ifndef FS_CHECK_HISTORY_H
#define FS_CHECK_HISTORY_H

#include "fs/check/scan.h"

/* Drops the frames that a mount would not accept, or that an opening has not, and the nodes in them. Notes
 * which of the rest are at risk, and keeps those of them that follow the last checkpoint as the tail. */
int history_drop_torn(struct scan *scan);

/* The sequence after which no change is missing from the log. */
struct sequence history_whole_since(const struct scan *scan);

/* Tells `lose` each object that a lost frame after `since` had changed. Returns whether frames are lost whose
 * objects nothing lists. */
typedef int history_lose_fn(void *context, uint64_t object);
int history_losses(const struct scan *scan, struct sequence since, history_lose_fn *lose, void *context);

#endif
