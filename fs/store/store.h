/* The store: an ordered map from keys to small values on flash, changed by transactions. It knows nothing of
 * files, and this header is all that they know of it.
 *
 * The store deals with a failed program or erase itself. When it no longer can, it turns read-only, says why,
 * and gives -EIO. After an error that may pass, the next call tries again. base/status.h lists the errors. */
#ifndef FS_STORE_STORE_H
#define FS_STORE_STORE_H

#include "fs/base/host.h"
#include "fs/format/summary.h"

#define LOG_ENDS_TORN "the log ends in a frame that is torn, as by a power cut, or damaged"

struct store;

/* Both keep the pointer to the host, and fail as tephra_format and tephra_mount do. Whatever they leave in
 * `*result`, even then, is for store_free. No mount finds a new store until it has been synced. */
int store_format(struct host *host, struct tephra_flash *flash, const struct tephra_format_options *options,
                 uint8_t codec, struct store **result, struct tephra_error *error);
int store_load(struct host *host, struct tephra_flash *flash, const struct tephra_mount_options *options,
               struct store **result, struct tephra_error *error);

/* A store that has been loaded is read-only, so that its caller can still refuse it untouched. This makes it
 * what the options ask for, and recovers from a cut. */
int store_finish_mount(struct store *store, const struct tephra_mount_options *options,
                       struct tephra_error *error);

/* Closes the log, if this mount has written to it. */
int store_close(struct store *store);

/* The two halves of tephra_remount. The first closes the log, and the store then refuses to write. */
int store_stop_writing(struct store *store);
int store_resume_writing(struct store *store);

/* Writes nothing. Accepts NULL. */
void store_free(struct store *store);

/* As tephra_use_queue and tephra_poll. `serve` is called while a write waits, and may only read. */
int store_use_queue(struct store *store, struct tephra_queue *queue, size_t memory);
int store_poll(struct store *store, uint64_t nanoseconds);
void store_on_wait(struct store *store, tephra_wait_fn *serve, void *context);

/* ---- What it tells of itself. The pointers last as long as the store. ---- */

struct store_state {
    const struct layout *layout;
    const struct identity *identity;
    const struct totals *totals;
    const struct volume_facts *facts;
    uint64_t commits;   /* While this stays the same, so does every value. */
    size_t read_ahead;  /* How many bytes store_prefetch can have on their way, if it gains anything. */
    int failure;        /* The error that has turned it read-only, or 0. */
    bool was_cut, torn; /* The mount found: a log that no unmount had closed; a torn last frame. */
    bool read_only;
    bool locked;   /* It is encrypted, and has no key. */
    bool written;  /* This mount has opened the volume, or tried to. */
    bool unsynced; /* A transaction may not be durable yet. */
};
const struct store_state *store_state(const struct store *store);

/* The most that totals->used may reach. */
uint64_t store_capacity(const struct store *store);

/* The store's part of tephra_info, which is all but `compression`, and of tephra_block_info. */
void store_info(const struct store *store, struct tephra_info *info);
int store_block_info(const struct store *store, physical_block block, struct tephra_block_info *info);

/* As tephra_note_time and tephra_service. */
void store_note_time(struct store *store, uint64_t nanoseconds);
void store_service(const struct store *store, struct tephra_service *result);

/* A store_state's `failure` as a phrase. */
const char *store_failure_text(int failure);

/* Records that the caller has met damage, for tephra_info to report. */
void store_note_damage(struct store *store);

/* ---- Reading ---- */

/* The first entry from `from` up to, but without, `to`. -ENOENT: none. The pointer lasts until a write. */
int store_seek(struct store *store, struct key from, struct key to, struct entry *entry);

/* Like store_seek, for the last such entry. */
int store_seek_last(struct store *store, struct key from, struct key to, struct entry *entry);

/* Like store_seek: store_next among the keys of from's object and kind, and store_find for one key. */
int store_next(struct store *store, struct key from, struct entry *entry);
int store_find(struct store *store, struct key key, struct entry *entry);

/* Reads an entry's value, as it was put. It checks the CRC, and any MAC. -ENOKEY: the store is locked. */
int store_read(struct store *store, const struct entry *entry, void *bytes);

/* Says that a value will soon be read. The second call then starts all such reads. */
void store_prefetch(struct store *store, const struct entry *entry);
void store_start_prefetches(struct store *store);

/* Whether the value is still in RAM, so that replacing it wastes no flash. */
static inline bool store_is_unwritten(const struct entry *entry)
{
    return entry->pointer.block == BLOCK_HERE;
}

/* ---- Writing, which is only for a store that is not read-only ---- */

/* A few puts and deletes that happen together or not at all. It is built, and compressed, before the store is
 * asked whether it fits. A later change to a key replaces an earlier one. It has room for
 * TRANSACTION_DELETES_MAX deletes, half as many puts, and transaction_bytes_max of values. */
struct transaction;
enum { TRANSACTION_DELETES_MAX = 64 };

static inline uint32_t transaction_bytes_max(const struct layout *layout)
{
    return max32(10 * KIB, 3 * layout->extent_span + KIB);
}

/* Empties the store's one transaction, and returns it. */
struct transaction *store_begin(struct store *store);

/* A writer for the next value, which transaction_put then takes. */
struct writer transaction_value(struct transaction *transaction);
void transaction_put(struct transaction *transaction, struct key key, const struct writer *value);

/* Puts bytes that `codec` expands to `size` bytes. They may not be copied, so must last until the commit. */
void transaction_put_coded(struct transaction *transaction, struct key key, const void *bytes,
                           uint32_t length, uint8_t codec, uint32_t size);
void transaction_delete(struct transaction *transaction, struct key key);

/* Moves a change to another generation of its key, and makes a delete into a whiteout. */
void transaction_set_generation(struct transaction *transaction, uint32_t index, uint32_t generation);
void transaction_white_out(struct transaction *transaction, uint32_t index);

/* Once the transaction is admitted, this read-only or incompatible feature is set for good. It is on flash
 * first. */
void transaction_use_feature(struct transaction *transaction, uint32_t feature);
void transaction_use_incompatible_feature(struct transaction *transaction, uint32_t feature);

/* Has it admitted together with those that must follow it, which add this much to the charges, or take it. */
void transaction_expect(struct transaction *transaction, int64_t charge);

/* Has it leave cleaning and checkpoints to a later one, as far as they can wait. */
void transaction_hurry(struct transaction *transaction);

/* The changes so far. */
uint32_t transaction_count(const struct transaction *transaction);
const struct entry *transaction_entry(const struct transaction *transaction, uint32_t index);

enum purpose {
    STORE_ADD,   /* Admitted if its net charge fits. */
    STORE_FREE,  /* Leads to less space being used, so it is always admitted. */
    STORE_TRADE, /* Would be STORE_FREE, but a snapshot holds some of what it replaces. So it must fit. */
    STORE_FORCE, /* Always admitted, whatever snapshots hold: it is a repair, or has been expected. */
};

/* Applies a transaction. -ENOSPC: it does not fit, and changes nothing. -EROFS: the store is read-only. */
int store_commit(struct store *store, struct transaction *transaction, enum purpose purpose);
int store_sync(struct store *store);

/* About how many bytes of values still fit in the block that is being written. */
uint32_t store_block_room(const struct store *store);

/* Adds to the lifetime totals of file data, before and after compression. */
void store_count_data(struct store *store, uint64_t written, uint64_t compressed);

/* Takes a step of background work; without `idle`, only for ailing blocks. Returns whether it took one. */
int store_step(struct store *store, bool idle);

/* As tephra_scrub and tephra_grow. */
int store_scrub(struct store *store, uint32_t *cursor, struct tephra_scrub_totals *totals);
int64_t store_grow(struct store *store);

/* ---- Its key ---- */

/* As tephra_key_change, tephra_key_erase and tephra_key_status. */
int store_change_key(struct store *store, const struct tephra_key *key, struct tephra_error *error);
int store_erase_key(struct host *host, struct tephra_flash *flash, struct tephra_error *error);
void store_key_status(const struct store *store, struct tephra_key_status *status);

#endif
