/* Pruning: deleting the versions that no tree sees.
 *
 * After a snapshot is deleted or rolled back to, one pass goes over the whole index, in small transactions. A
 * deleted file that snapshots share is pruned alone. No step changes what any tree holds, and each only
 * frees. */
#ifndef FS_VIEW_PRUNE_H
#define FS_VIEW_PRUNE_H

#include "fs/view/versions.h"

/* Takes a step of the pass. Returns whether there was one to take. */
int prune_step(struct timeline *timeline);

/* How far the pruning of one object has got. It starts zeroed. */
struct prune_cursor {
    struct key at;
    uint64_t turns;
};

/* Takes a step with one object. Returns whether that was the last. */
int prune_object(struct timeline *timeline, struct prune_cursor *cursor, uint64_t object);

struct reclaimable {
    uint64_t charge, inodes;
    uint64_t owed; /* The charge of whiteouts that are still to be written. */
};

/* Adds what pruning the walk's objects would free, as far as its budget goes. */
void prune_measure(const struct timeline *timeline, struct versions_walk *walk, struct reclaimable *total);

/* Adds to charges[i] what would be freed if only the i'th snapshot were deleted. It reads the whole index. */
int prune_measure_snapshots(const struct timeline *timeline, uint64_t *charges);

#endif
