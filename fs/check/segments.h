/* Segments: the keys, divided by which leaf is the newest to speak for them. */
#ifndef FS_CHECK_SEGMENTS_H
#define FS_CHECK_SEGMENTS_H

#include "fs/store/scan.h"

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

#endif
