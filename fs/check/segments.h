/* Segments: the keys, divided by which leaf is the newest to speak for them. */
#ifndef FS_CHECK_SEGMENTS_H
#define FS_CHECK_SEGMENTS_H

#include "fs/check/scan.h"
#include "fs/store/tree.h"

struct segment {
    struct key low, high;
    const struct scanned_node *leaf; /* Or NULL. */
    bool doubtful;                   /* Deletes since the leaf may be lost. */
    bool changed;                    /* So the leaf cannot stay as it is on flash. */
};

struct segments {
    LIST_OF(struct segment) all; /* In order, from KEY_FIRST to KEY_END. */
};

/* Sorts the scan's leaves, and points to them. It passes over those that are lost. */
int segments_make(struct segments *segments, struct scan *scan);

struct segment *segments_find(const struct segments *segments, const struct key *key);

/* When its leaf was current, or before all time. */
static inline struct sequence segment_sequence(const struct segment *segment)
{
    return segment->leaf ? segment->leaf->sequence : (struct sequence){0};
}

/* Gives a tree that has no root a leaf for each segment: the one on flash, or if it is changed an empty one.
 */
int segments_plant(const struct segments *segments, struct tree *tree);

#endif
