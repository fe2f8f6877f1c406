/* Finding the frames and nodes in each block, and reading them again later. */
#ifndef FS_STORE_SCAN_FRAMES_H
#define FS_STORE_SCAN_FRAMES_H

#include "fs/store/scan/nodes.h"

/* What a struct mounted says of a block. */
enum mounted_use { MOUNTED_FREE, MOUNTED_IN_USE, MOUNTED_OTHERWISE };

static inline bool mounted_as(const struct mounted *mounted, block_number block, enum mounted_use use)
{
    return block < mounted->count && mounted->uses[block] == use;
}

/* Fills the scan's lists. Its media has its identity and numbering already. */
int frames_find(struct scan *scan, bool by_number);

/* Reads a frame's head again, or takes it from the tail. Gives NULL if it no longer reads the same. */
int frames_read_head(const struct scan *scan, const struct scanned_frame *frame, struct held_frame **held);

/* Joins the pieces of the summary that starts in frame `first` of the log, and mends it if need be. Free it
 * with host_release. */
int frames_read_summary(const struct scan *scan, size_t first, uint8_t **summary, uint32_t *length);

#endif
