/* The accounts: each block's live bytes, the totals of the whole index, and the capacity that they must fit.
 *
 * A transaction is admitted by its net charge before it changes anything, so ENOSPC never leaves half an
 * operation behind. While the charges are within the capacity, some block holds more garbage than moving its
 * records would waste. So the cleaner can always win the room that an admitted transaction needs. */
#ifndef FS_STORE_INDEX_ACCOUNTS_H
#define FS_STORE_INDEX_ACCOUNTS_H

#include "fs/store/media/blocks.h"

struct accounts {
    const struct layout *layout;
    struct blocks *blocks;
    struct totals totals;
};

/* These replace a record or a node in the accounts. They do all the adding up, for transactions, replay and
 * fsck alike. Either pointer may be NO_POINTER. An account that would go below zero sets `miscounted`. */
void accounts_replace(struct accounts *accounts, const struct pointer *old, const struct entry *entry);
void accounts_replace_node(struct accounts *accounts, const struct pointer *old,
                           const struct pointer *stored);

/* The live bytes that the cleaner can be sure to pack into one block. */
uint32_t capacity_per_block(const struct layout *layout);

/* Unwritten bytes that must remain, whatever the index needs, for an opening and cleaning after a cut. */
uint64_t capacity_reserve(const struct layout *layout, uint32_t blocks);

/* The capacity of a volume with `blocks` in all, of which `bad` are bad and outside the ring. */
uint64_t capacity_of(const struct layout *layout, uint32_t blocks, uint32_t bad);

#endif
