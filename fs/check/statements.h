/* Statements: what leaves and tables have said of the keys whose leaves must be made anew. The newest wins.
 */
#ifndef FS_CHECK_STATEMENTS_H
#define FS_CHECK_STATEMENTS_H

#include "fs/check/segments.h"

/* In their order, where sequences are equal. */
enum source { FROM_COLD, FROM_LOG, FROM_LEAF };

struct statement {
    struct entry entry;
    struct sequence sequence;
    enum source source;
    bool doubtful; /* The key may have been deleted since. */
};

struct statements {
    const struct scan *scan;
    const struct segments *segments;
    LIST_OF(struct statement) all;
    uint64_t next_object; /* Above all that the tables name. */
};

/* Takes what the tables say that is newer than the leaves, which changes those segments. */
int statements_from_tables(struct statements *statements);

/* Takes what a leaf says within its segment. */
int statements_from_leaf(struct statements *statements, const struct segment *segment,
                         const struct node *leaf);

/* Leaves the newest statement of each key that exists, in order. */
void statements_resolve(struct statements *statements);

/* Then settles what doubts it can. The log lacks no change after `whole_since`. `unexplained`, unless NULL,
 * has the live bytes of each block that a checkpoint counted, and that its nodes no longer account for. */
int statements_settle(struct statements *statements, struct sequence whole_since,
                      const struct blocks *unexplained, struct sequence checkpoint);

#endif
