/* The part of a store that writes. It opens the volume when that is needed, and again after each failure. */
#ifndef FS_STORE_WRITING_H
#define FS_STORE_WRITING_H

#include "fs/store/core.h"
#include "fs/store/write/cleaner.h"
#include "fs/store/write/opening.h"

enum { TRANSACTION_CHANGES_MAX = TRANSACTION_DELETES_MAX + TREE_INSERTS_MAX };

struct transaction {
    struct change changes[TRANSACTION_CHANGES_MAX];
    uint32_t count;
    struct writer values;
    struct features features; /* Those that it needs. */
    int64_t expected;
    bool hurried;
    bool overflowed; /* The commit will fail. */

#if WITH_ENCRYPTION
    const struct keys *keys; /* NULL on a plain volume. */
    struct writer encrypted; /* Takes a copy of each value. */
    int failure;             /* Of the cipher, for the commit to give. */
#endif
};

static inline int transaction_status(const struct transaction *transaction)
{
#if WITH_ENCRYPTION
    if (transaction->failure < 0)
        return transaction->failure;
#endif
    return transaction->overflowed ? -E2BIG : 0;
}

/* The bytes of `values` below. The encrypted copies get twice the room, since those that are replaced keep
 * theirs. */
static inline size_t writing_values_size(const struct layout *layout)
{
    return (size_t)transaction_bytes_max(layout) * (layout_is_encrypted(layout) ? 3 : 1);
}

struct writing {
    struct journal journal;
    struct checkpointer checkpointer;
    struct opener opener;
    struct cleaner cleaner;
    struct transaction transaction;
    uint8_t values[]; /* The transaction's. */
};

/* Lets a store be written to, but does not touch the flash yet. */
int writing_start(struct store *store);
void writing_destroy(struct store *store);

/* Gives a store that has lanes its wide heads, if it can use any. -ENOMEM. */
int writing_widen(struct store *store);

/* Acts on the programs that have ended. */
int writing_tend(struct store *store);

/* Opens the volume now, if it is not open. With `recover` it also cleans, if there would be too little room
 * for another opening. It finishes a change of key that was cut. */
int writing_open(struct store *store, bool recover);

/* Has the ring's envelope replace all others on flash. Returns how many blocks keep an old one. */
int writing_replace_envelope(struct store *store, bool resumes);

/* Writes a checkpoint. With `clean` it closes the log, and nothing more may be written. */
int writing_checkpoint(struct store *store, bool clean);

#endif
