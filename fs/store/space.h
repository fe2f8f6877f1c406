/* Space accounting. A transaction is admitted by its net charge before it changes anything, so ENOSPC never
 * leaves half an operation behind.
 *
 * Invariant: while used <= capacity, some block holds more garbage than moving its records would waste. So
 * the cleaner can always win the room that an admitted transaction needs. */
#ifndef FS_STORE_SPACE_H
#define FS_STORE_SPACE_H

#include "fs/format/entry.h"
#include "fs/format/layout.h"

enum {
    /* A record's entry in its frame, its entry in the index, and room to rewrite the index. */
    RECORD_CHARGE = 64,
    KINDS_COUNTED = 8,
};

struct space {
    uint64_t used;
    uint64_t records;
    uint64_t records_of_kind[KINDS_COUNTED];
};

/* 0 for a pointer with BLOCK_NONE. */
uint32_t space_charge(const struct layout *layout, const struct pointer *pointer);

/* Accounts for a key whose pointer changes from `old` to the entry's. Returns false if the accounts
 * did not have the old one. */
bool space_replace(struct space *space, const struct layout *layout, const struct pointer *old,
                   const struct entry *entry);

/* The live bytes that the cleaner can be sure to pack into one block. */
uint32_t space_per_block(const struct layout *layout);

/* Unwritten bytes that must remain, whatever the index needs, for an opening and cleaning after a cut. */
uint64_t space_reserve(const struct layout *layout, uint32_t blocks);

/* Of a volume with `blocks` in all, of which `bad` are bad and outside the ring. */
uint64_t space_capacity(const struct layout *layout, uint32_t blocks, uint32_t bad);

#endif
