/* The versions of a key, and which trees see each.
 *
 * A tree sees the newest version that is not undone and not newer than itself. If that is a whiteout, it does
 * not have the key. A whiteout for an inode ends all the keys of its object, since no number is used again.
 */
#ifndef FS_VIEW_VERSIONS_H
#define FS_VIEW_VERSIONS_H

#include "fs/view/timeline.h"

#define LIVE_TREE NO_GENERATION /* Any other tree is named by its snapshot's generation. */

/* The version of a key that a tree sees, which may be a whiteout. -ENOENT. */
int version_seen(const struct timeline *timeline, struct key key, uint32_t tree, struct entry *version);

/* The generation from which on an object is gone, or NO_GENERATION. */
int versions_end_of(const struct timeline *timeline, uint64_t object, uint32_t *end);

#define NEEDED_BY_MANY SIZE_MAX

struct judgement {
    const struct entry *version;
    bool needed;
    /* If so, the snapshots without each of which it would not be, by their places in the timeline; or
     * NEEDED_BY_MANY. The second is for a whiteout whose only use is to hide what one snapshot sees. */
    size_t needed_by[2];
};

/* Returns 0 to go on. */
typedef int judgement_fn(void *context, const struct judgement *judgement);

/* A walk over the objects from at.object up to, but without, `end`. Deleting the versions that are not
 * needed, in the order of the walk, changes no tree at any point: a key's older versions come first, and an
 * inode comes after the other keys of its object. */
struct versions_walk {
    struct key at; /* Start it with only an object. */
    uint64_t end;
    uint64_t budget; /* It stops at the next key once it has judged so many versions. */
};

/* Returns 1 at the end. Otherwise it can go on later, from the first version of the key at which it stopped.
 */
int versions_walk(const struct timeline *timeline, struct versions_walk *walk, judgement_fn *visit,
                  void *context);

#endif
