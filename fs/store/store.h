/* The store: an ordered map from keys to small values on flash, changed by transactions. It knows nothing of
 * files. This is all that the layer above needs of it.
 *
 * A failed program or erase is dealt with here, unseen. When that is no longer possible the store turns
 * read-only, says why, and gives -EIO. After an error that passes, the next call tries again. See status.h.
 */
#ifndef FS_STORE_STORE_H
#define FS_STORE_STORE_H

#include "fs/store/cleaner.h"
#include "fs/store/transaction.h"

struct store {
    struct host host;
    struct journal journal;
    struct cleaner cleaner;
    struct transaction transaction;
    uint64_t commits; /* While it stays the same, so does every value. */
    bool read_only;
    int failure;   /* The error that has turned it read-only, or 0. */
    bool written;  /* This mount has opened the volume, or tried to. */
    bool unsynced; /* A transaction may not be durable. */
};

/* The first entry of the same object and kind as `from`, at its offset or after. -ENOENT. The entry's pointer
 * holds until the next call that writes. */
int store_next(struct store *store, struct key from, struct entry *entry);

/* The same, with an offset below `end`. */
int store_next_below(struct store *store, struct key from, uint64_t end, struct entry *entry);

/* The same, of any kind, with a key below `to`. */
int store_seek(struct store *store, struct key from, struct key to, struct entry *entry);

/* -ENOENT. */
int store_find(struct store *store, struct key key, struct entry *entry);

/* Reads an entry's stored bytes, and checks their CRC. */
int store_read(struct store *store, const struct entry *entry, void *bytes);

/* Whether the value is in the open frame, so that replacing it wastes no flash. */
static inline bool store_is_unwritten(const struct entry *entry)
{
    return entry->pointer.block == BLOCK_HERE;
}

/* About how many bytes of values still fit in the block that is being written. */
uint32_t store_block_room(const struct store *store);

uint64_t store_capacity(const struct store *store);

/* An empty transaction. There is only one, so a caller commits or drops it before beginning again. */
struct transaction *store_begin(struct store *store);

enum purpose {
    STORE_ADD,  /* Admitted if its net charge fits. */
    STORE_FREE, /* Leads to less space being used, so it is always admitted. */
};

/* -ENOSPC, -EROFS. */
int store_commit(struct store *store, struct transaction *transaction, enum purpose purpose);

/* Why the store has turned read-only, as a phrase. */
const char *store_failure_text(int failure);

/* Opens the volume for writing now, if it is not open. */
int store_open(struct store *store);

/* The same, and cleans if the opening has left too little room for another. */
int store_recover(struct store *store);

int store_sync(struct store *store);

/* Writes a checkpoint. With `clean` it closes the log, and nothing more may be written. */
int store_checkpoint(struct store *store, bool clean);

/* A step of background work, or without `idle` only of tending ailing blocks. Returns whether it took one. */
int store_step(struct store *store, bool idle);

/* Reads all of a block that is in use, and empties it if it is weak. Returns whether it was. */
int store_scrub(struct store *store, block_number block);

/* Takes in the rest of the device. */
int store_grow(struct store *store);

#endif
