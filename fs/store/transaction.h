/* A transaction: a few puts and deletes that happen together or not at all. It is built, and compressed,
 * before the store is asked whether it fits. A later change to a key replaces an earlier one. */
#ifndef FS_STORE_TRANSACTION_H
#define FS_STORE_TRANSACTION_H

#include "fs/store/journal.h"

enum {
    TRANSACTION_DELETES_MAX = 64,
    TRANSACTION_CHANGES_MAX = TRANSACTION_DELETES_MAX + TREE_INSERTS_MAX,
    TRANSACTION_BYTES_MIN = 10 * 1024,
};

struct transaction {
    struct change changes[TRANSACTION_CHANGES_MAX];
    uint32_t count;
    uint8_t *bytes;
    uint32_t length, room;
    bool overflowed; /* The commit will fail. */
};

/* Has room for three times layout->extent_span, and for TRANSACTION_BYTES_MIN. */
int transaction_init(struct transaction *transaction, const struct host *host, const struct layout *layout);
void transaction_destroy(struct transaction *transaction, const struct host *host);
void transaction_clear(struct transaction *transaction);

/* A writer for the next value, which transaction_put then takes. */
struct writer transaction_value(struct transaction *transaction);
void transaction_put(struct transaction *transaction, struct key key, const struct writer *value);

/* Puts bytes that `codec` turns into `size` bytes. They are not copied, unless they are the next value. */
void transaction_put_coded(struct transaction *transaction, struct key key, const void *bytes,
                           uint32_t length, uint8_t codec, uint32_t size);

void transaction_delete(struct transaction *transaction, struct key key);

#endif
