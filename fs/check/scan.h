/* A scan: every frame and leaf that a volume still has on flash, live or not. It needs no anchor, and mends
 * what it can on the way. */
#ifndef FS_CHECK_SCAN_H
#define FS_CHECK_SCAN_H

#include "fs/check/list.h"
#include "fs/check/mend.h"
#include "fs/format/node.h"
#include "fs/store/walk.h"

enum block_state { SCANNED_EMPTY, SCANNED_OURS, SCANNED_GARBLED };

struct scanned_block {
    enum block_state state;
    struct sequence sequence; /* These two from its header, if it is ours. */
    uint32_t erases;
    bool marked;   /* Bad. It is read only if a mount has found it in use, as under another table of marks. */
    bool has_gaps; /* Some frame of it cannot be read. */
    bool shaky;    /* It has a node in a page that the ECC cannot correct. */
};

struct scanned_frame {
    struct sequence sequence; /* For a cold one, that of the log's frame that was open. */
    block_number block;
    uint32_t start;
    uint32_t summary_at, summary_bytes;
    uint8_t lag;
    bool has_table, starts_summary;
    bool at_risk;         /* No later frame calls it durable. See history.h. */
    bool follows_changes; /* The frame before it had a table with entries. */
};

struct scanned_node {
    struct node_label label;
    struct pointer pointer;
    struct sequence sequence; /* When it was last known to be part of the index. */
};

/* What a mount that works makes of each block. With no such mount, `count` is 0. */
enum mounted_use { MOUNTED_FREE, MOUNTED_IN_USE, MOUNTED_OTHERWISE };
struct mounted_blocks {
    uint8_t *uses;
    uint32_t count;
};

static inline bool mounted_as(const struct mounted_blocks *mounted, block_number block, enum mounted_use use)
{
    return block < mounted->count && mounted->uses[block] == use;
}

struct scan {
    struct mender mender;
    struct scanned_block *blocks;
    uint32_t block_count;
    struct sequence anchored; /* The last frame that an anchor calls durable, if one was found. */
    uint32_t ring_mount;
    struct sequence newest;            /* The highest mount number, and the log's highest counter. */
    LIST_OF(struct scanned_frame) log; /* Oldest first, like `roots`. */
    LIST_OF(struct scanned_frame) cold;
    LIST_OF(struct scanned_node) leaves;
    LIST_OF(struct scanned_node) roots;
    struct held_frame *tail; /* Frames that may not read the same twice, whole. See history.h. */
};

/* The media lies on the overlay, and has its identity and numbering. `mount` is the ring's. */
int scan_volume(struct scan *scan, struct media *media, struct overlay *overlay, uint32_t mount,
                struct sequence anchored, const struct mounted_blocks *mounted, bool by_number);
void scan_destroy(struct scan *scan);

/* Whether far more blocks hold something else than are the volume's. */
bool scan_is_mostly_garbled(const struct scan *scan);

/* Reads a frame's head again, or takes it from the tail. Gives NULL if it no longer reads the same. */
int scan_read_frame(const struct scan *scan, const struct scanned_frame *frame, struct held_frame **held);

/* Joins the pieces of the summary that starts in frame `first` of the log, and mends it if need be. Free it
 * with host_release. */
int scan_read_summary(const struct scan *scan, size_t first, uint8_t **summary, uint32_t *length);

static inline int sequence_compare(struct sequence a, struct sequence b)
{
    return sequence_before(b, a) - sequence_before(a, b);
}

#endif
