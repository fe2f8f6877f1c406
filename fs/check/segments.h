/* Segments: the keys, divided by which leaf is the newest to speak for them. */
#ifndef FS_CHECK_SEGMENTS_H
#define FS_CHECK_SEGMENTS_H

#include "fs/store/scan.h"

typedef LIST_OF(struct segment) segment_list; /* In order, from KEY_FIRST to KEY_END. */

/* Sorts the scan's leaves, and points to them. It passes over those that are lost. */
int segments_make(segment_list *segments, struct scan *scan);

struct segment *segments_find(const segment_list *segments, const struct key *key);

/* When its leaf was current, or before all time. */
static inline struct sequence segment_sequence(const struct segment *segment)
{
    return segment->leaf ? segment->leaf->sequence : (struct sequence){0};
}

#endif
