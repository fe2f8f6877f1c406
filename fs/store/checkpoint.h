/* A checkpoint: the dirty nodes, then a summary with the root and the block table, then an anchor.
 * It only saves a mount from replaying what came before. */
#ifndef FS_STORE_CHECKPOINT_H
#define FS_STORE_CHECKPOINT_H

#include "fs/store/journal.h"

enum { SUMMARY_PREFIX_SIZE = 8 }; /* Its whole length, and the CRC of the rest. */

/* With `clean`, the anchor closes the log. Afterwards the journal is settled, and all is durable. */
int checkpoint_write(struct journal *journal, bool clean);

/* Writes one if replay would cost a mount too much, or dirty nodes are crowding the cache. */
int checkpoint_if_due(struct journal *journal);

/* About how many bytes one would write now. */
uint64_t checkpoint_size(const struct journal *journal);

/* Restores the accounts and the block table, of at most `blocks_max` blocks, and gives the root.
 * -EUCLEAN: the summary is damaged. */
int checkpoint_restore(struct journal *journal, const uint8_t *summary, uint32_t length, uint32_t blocks_max,
                       struct pointer *root);

#endif
