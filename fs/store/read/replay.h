/* Replay: from an anchor to the state that the log describes. It writes nothing.
 *
 * It loads the checkpoint and applies the frames after it, up to the end that tail.h defines. A bad frame
 * before the tail is damage: the objects that the next frame lists for it are lost. */
#ifndef FS_STORE_READ_REPLAY_H
#define FS_STORE_READ_REPLAY_H

#include "fs/base/list.h"
#include "fs/store/index/tree.h"
#include "fs/store/read/tail.h"

/* What a replay finds, besides the index and the tail. */
struct replayed {
    struct anchor anchor; /* The newest anchor. Replay closes it at the last frame that counts. */
    struct volume_facts facts;
    uint64_t last_counter;   /* Of the last frame that could be read, whether or not it counts. */
    block_number last_block; /* The log's last block... */
    block_number planned[2]; /* ...and the two that it was to take next. */
    bool torn;               /* The log ends in a frame that is torn or damaged. */
    LIST_OF(uint64_t) lost;  /* The objects that damaged frames had changed, in rising order. */
};

/* Starts from replayed->anchor, which was found in `anchor_block`, and a tree that has no root yet.
 * -EUCLEAN: there is damage that leaves the state unknown. */
int replay_log(struct replayed *replayed, struct tree *tree, struct tail *tail, block_number anchor_block);

/* Takes the accounts, the block table and the facts from a summary, and gives the root. -EUCLEAN: it is
 * damaged. */
int replay_summary(struct tree *tree, struct volume_facts *facts, struct reader bytes, struct pointer *root);

/* Whether a damaged frame had changed the object. */
bool replay_lost(const struct replayed *replayed, uint64_t object);

#endif
