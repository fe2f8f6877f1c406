/* Getting back space that is due to be freed: that of orphans, and of versions that no tree sees. */
#ifndef FS_POSIX_RECLAIM_H
#define FS_POSIX_RECLAIM_H

#include "fs/posix/orphan.h"

/* What the steps that are due, with orphans and with pruning, would free. It looks at a bounded part of the
 * index. */
struct reclaimable volume_measure_reclaimable(struct tephra *fs);

/* Takes a step with the orphans, or else with pruning. Returns whether there was one to take. */
int volume_reclaim(struct tephra *fs);

/* For a call whose whiteouts have not fitted, as they may take more than volume_prepare makes room for. Takes
 * all the steps that there are. Returns whether there were any, so that it is worth trying again. */
bool volume_reclaim_all(struct tephra *fs);

/* The first thing that any change does, before it builds a transaction. It takes a step of volume_reclaim,
 * and more if space is short. -EROFS. */
int volume_prepare(struct tephra *fs);

#endif
