/* Statements: what leaves and tables say of the keys whose leaves must be remade. The newest wins. */
#ifndef FS_CHECK_STATEMENTS_H
#define FS_CHECK_STATEMENTS_H

#include "fs/check/segments.h"
#include "fs/format/records.h"

/* Where a statement comes from. Between two with the same sequence, the later source here is the newer. */
enum source {
    FROM_COLD,
    FROM_LOG,
    FROM_LEAF,
    FROM_OLD_COLD, /* A copy older than the leaf, perhaps logged after it. It gives only an address. */
};

struct statement {
    struct entry entry;
    struct sequence sequence;
    enum source source;
    bool doubtful; /* The key may have been deleted since. */
};

struct statements {
    struct scan *scan;
    const segment_list *segments;
    struct sequence whole_since; /* The log lacks no change after this. */
    /* Unless NULL, the live bytes that a checkpoint counted and that its nodes no longer account for. */
    const struct scanned_summary *unexplained;
    struct sequence checkpoint;

    LIST_OF(struct statement) all;
    uint64_t next_object; /* Above all that the tables name. */

    bool complete; /* No live record is missing, so one in doubt is dead or current. */
};

static inline bool summary_counts_block(const struct scanned_summary *summary, block_number block)
{
    return block >= summary->first_data_block && block < summary->block_count;
}

/* Takes what the tables say that is newer than the leaves, which changes those segments. A frame of the
 * log that no longer reads is taken out of the scan; this returns whether one was. */
int statements_from_tables(struct statements *statements);

/* Takes what a leaf says within its segment. */
int statements_from_leaf(struct statements *statements, const struct segment *segment,
                         const struct visited_node *leaf);

/* Leaves the newest statement of each key that exists, in order, and settles what doubts it can. */
int statements_resolve(struct statements *statements);

#endif
