/* A checkpoint: the dirty nodes, then a summary with the root and the block table, then an anchor.
 * It only saves a mount from replaying what came before. */
#ifndef FS_STORE_WRITE_CHECKPOINT_H
#define FS_STORE_WRITE_CHECKPOINT_H

#include "fs/store/read/ring.h"
#include "fs/store/write/journal.h"

struct checkpointer {
    struct journal *journal;
    struct ring *ring;
    const struct volume_facts *facts;
    struct anchor *anchor; /* Names the last checkpoint. */
    bool anchored;         /* False until a new volume's first anchor. */
};

/* With `clean`, the anchor closes the log. Afterwards every change is durable. */
int checkpoint_write(struct checkpointer *checkpointer, bool clean);

/* Writes a checkpoint if replay would cost a mount too much, or dirty nodes are crowding the cache. */
int checkpoint_if_due(struct checkpointer *checkpointer);

/* Whether none is long overdue. */
bool checkpoint_can_wait(const struct checkpointer *checkpointer);

/* About how many bytes a checkpoint would write now. */
uint64_t checkpoint_size(const struct tree *tree);

#endif
