/* The first half of fsck's view of a store: an audit of one that is mounted. scan.h is the other half.
 *
 * An audit walks the index, hands each entry to its caller, and recounts the accounts. The caller reads the
 * records through it. The audit then knows where they all lie, and checks that they do not overlap and that
 * the frames' tables cover them. It writes nothing until a repair is started. */
#ifndef FS_STORE_AUDIT_H
#define FS_STORE_AUDIT_H

#include "fs/format/frame.h"
#include "fs/store/store.h"

/* What can be wrong with a store, whatever its keys mean. */
enum store_fault {
    FAULT_NODE,
    FAULT_ACCOUNTS,
    FAULT_LIVE_BYTES,
    FAULT_BLOCK_FLAGS,
    FAULT_CHANGED_NODE,
    FAULT_TABLE,
    FAULT_FAILING_PAGE,
    FAULT_SHARED_BYTES,
    STORE_FAULTS
};

struct auditor {
    void *context;
    entry_fn *entry; /* Gets each entry in the order of the keys, up to the first damaged node. */
    int (*fault)(void *context, enum store_fault fault, physical_block block);
    object_fn *out_of_date; /* Gets each object whose change a damaged frame has lost. */
    bool mends;             /* Whether to put single changed bytes right. Only for a store on an overlay. */
    tephra_progress_fn *progress;
    void *progress_context;
};

struct audit;

/* Returns NULL if memory runs out. Freeing accepts NULL. */
struct audit *audit_create(struct store *store, const struct auditor *auditor);
void audit_free(struct audit *audit);

/* The first step, which walks the index. Returns whether all the nodes could be read. */
int audit_index(struct audit *audit);

/* Whether bytes that a mend has produced are likely to be what was written. */
typedef bool confirm_fn(void *context, const uint8_t *bytes, uint32_t length);

/* Reads a record, and notes where it lies. Given `confirm`, it may mend one changed byte, and returns whether
 * it did. The bytes last until the next read. Those of a locked store are as stored.
 * -EUCLEAN: the record is damaged. */
int audit_read(struct audit *audit, const struct entry *entry, confirm_fn *confirm, void *context,
               struct reader *bytes);

/* These note nothing: they reread a record, and look up a key, even of an object that is out of date. */
int audit_read_again(struct audit *audit, const struct entry *entry, struct reader *bytes);
int audit_find(struct audit *audit, struct key key, struct pointer *pointer);

/* The last step, once each record has been read. It checks where they lie, and the accounts. Records may
 * be read again after it, as often as need be. */
int audit_finish(struct audit *audit);

/* A repair starts by taking the recount for the accounts, and opening the store for writing. It ends by
 * emptying the blocks that were mended, or that their tables do not describe. */
int audit_start_repair(struct audit *audit);
int audit_finish_repair(struct audit *audit);

#endif
