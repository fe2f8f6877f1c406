#include "fs/store/store.h"

#include "fs/store/checkpoint.h"
#include "fs/store/opening.h"
#include "fs/store/replay.h"

/* Any number of blocks may say that they have failed. But so many attempts that fail in one call for other
 * reasons are no longer bad luck: more likely the chip is write-protected, and its blocks are sound. */
enum { ATTEMPTS_MAX = 12 };

int store_seek(struct store *store, struct key from, struct key to, struct entry *entry)
{
    if (replay_lost(&store->journal, from.object))
        return -EUCLEAN;
    if (store->read_only)
        tree_keep_within_cache(&store->journal.tree);
    return tree_seek(&store->journal.tree, &from, &to, entry);
}

int store_next(struct store *store, struct key from, struct entry *entry)
{
    return store_seek(store, from, key_after((struct key){from.object, UINT64_MAX, from.kind}), entry);
}

int store_next_below(struct store *store, struct key from, uint64_t end, struct entry *entry)
{
    return store_seek(store, from, (struct key){from.object, end, from.kind}, entry);
}

int store_find(struct store *store, struct key key, struct entry *entry)
{
    return key.object == KEY_END.object ? -ENOENT : store_seek(store, key, key_after(key), entry);
}

int store_read(struct store *store, const struct entry *entry, void *bytes)
{
    return journal_read(&store->journal, &entry->pointer, bytes);
}

uint32_t store_block_room(const struct store *store)
{
    return log_space(&store->journal.log);
}

uint64_t store_capacity(const struct store *store)
{
    const struct journal *journal = &store->journal;
    const bool has_stand_in = blocks_holds_data(&journal->blocks, journal->ring.newest);
    return space_capacity(&journal->media.layout, journal->blocks.count, journal->blocks.bad + has_stand_in);
}

const char *store_failure_text(int failure)
{
    switch (failure) {
    case -ERESTART:
        return "programs and erases keep failing: is the chip write-protected or worn out?";
    case -ENXIO:
        return "no good block is left for anchors";
    case -ENOSPC:
        return "no good block is left to write to";
    case -E2BIG:
        return "an anchor cannot list all the bad blocks within the image";
    default:
        return status_text(failure);
    }
}

static int turn_read_only(struct store *store, int failure)
{
    host_log(&store->host, TEPHRA_ERROR, "the volume is now read-only: %s", store_failure_text(failure));
    store->read_only = true;
    store->failure = failure;
    return -EIO;
}

typedef int write_fn(struct store *store, void *argument);

/* Runs something that writes, opening the volume before it and again after each failure of a block. */
static int write_through_failures(struct store *store, write_fn *write, void *argument)
{
    struct journal *journal = &store->journal;
    if (store->read_only)
        return -EROFS;
    journal->facts.mounts += !store->written;
    store->written = true;
    int status = -ERESTART;
    const uint32_t admitted = journal->media.admitted_failures;
    for (uint32_t attempt = 0;
         attempt < ATTEMPTS_MAX + (journal->media.admitted_failures - admitted) && status == -ERESTART;
         attempt++) {
        status = journal_is_open(journal) ? 0 : opening_run(journal);
        if (status == 0 && write)
            status = write(store, argument);
    }
    if (store->host.broken || journal->blocks.miscounted) {
        (void)turn_read_only(store, store->host.broken ? -ENOTRECOVERABLE : -EUCLEAN);
        return status < 0 ? -EIO : status;
    }
    const bool passes = status == -ENOMEM || status_is_passing(status);
    if (status == -ERESTART || (status < 0 && !passes && !journal_is_open(journal)))
        return turn_read_only(store, status);
    return status;
}

int store_open(struct store *store)
{
    return write_through_failures(store, NULL, NULL);
}

static int restore_reserve(struct store *store, void *argument)
{
    (void)argument;
    return cleaner_restore_reserve(&store->cleaner);
}

int store_recover(struct store *store)
{
    return write_through_failures(store, restore_reserve, NULL);
}

struct transaction *store_begin(struct store *store)
{
    transaction_clear(&store->transaction);
    return &store->transaction;
}

static int admit(struct store *store, const struct transaction *transaction)
{
    struct journal *journal = &store->journal;
    uint64_t added = 0, freed = 0;
    for (uint32_t i = 0; i < transaction->count; i++)
        added += space_charge(&journal->media.layout, &transaction->changes[i].entry.pointer);
    const uint64_t available = excess(store_capacity(store), journal->space.used);
    for (uint32_t i = 0; i < transaction->count && added > available + freed; i++) {
        struct pointer old;
        const int status = tree_find(&journal->tree, &transaction->changes[i].entry.key, &old);
        if (status < 0)
            return status;
        freed += space_charge(&journal->media.layout, &old);
    }
    return added <= available + freed ? 0 : -ENOSPC;
}

/* A delete that finds no room is a dead end, unless more blocks can be found. */
static int make_room(struct store *store, uint32_t bytes, enum purpose purpose)
{
    int status = cleaner_make_room(&store->cleaner, bytes, purpose == STORE_FREE);
    if (status == -EUCLEAN && store->journal.tree.cache.damaged)
        return turn_read_only(store, status);
    if (status == -ENOSPC && purpose == STORE_FREE) {
        status = opening_find_blocks(&store->journal);
        if (status >= 0)
            status = status > 0 ? cleaner_make_room(&store->cleaner, bytes, true) : -ENOSPC;
    }
    return status;
}

struct request {
    struct transaction *transaction;
    enum purpose purpose;
};

static int commit(struct store *store, void *argument)
{
    const struct request *request = argument;
    struct transaction *transaction = request->transaction;
    uint32_t bytes = 0;
    for (uint32_t i = 0; i < transaction->count; i++)
        bytes += record_weight(&transaction->changes[i].entry.pointer);
    int status = request->purpose == STORE_ADD ? admit(store, transaction) : 0;
    if (status == 0)
        status = checkpoint_if_due(&store->journal);
    if (status == 0)
        status = make_room(store, bytes, request->purpose);
    if (status == 0)
        status = journal_commit(&store->journal, transaction->changes, transaction->count);
    store->unsynced |= status == 0;
    store->commits += status == 0;
    return status;
}

int store_commit(struct store *store, struct transaction *transaction, enum purpose purpose)
{
    if (transaction->overflowed)
        return -E2BIG;
    return write_through_failures(store, commit, &(struct request){transaction, purpose});
}

static int sync_log(struct store *store, void *argument)
{
    (void)argument;
    store->journal.building = false;
    return store->journal.anchored ? journal_flush(&store->journal, true)
                                   : checkpoint_write(&store->journal, false);
}

int store_sync(struct store *store)
{
    if (!store->unsynced)
        return 0;
    const int status = store->read_only ? -EIO : write_through_failures(store, sync_log, NULL);
    store->unsynced = status < 0;
    return status;
}

static int checkpoint(struct store *store, void *clean)
{
    store->journal.building = false;
    return checkpoint_write(&store->journal, *(const bool *)clean);
}

int store_checkpoint(struct store *store, bool clean)
{
    const int status = write_through_failures(store, checkpoint, &clean);
    store->unsynced &= status < 0;
    return status;
}

static int step(struct store *store, void *idle)
{
    struct journal *journal = &store->journal;
    if (!ring_is_weak(&journal->ring))
        return cleaner_step(&store->cleaner, *(const bool *)idle);
    ring_leave_block(&journal->ring);
    const int status = checkpoint_write(journal, false);
    return status < 0 ? status : 1;
}

int store_step(struct store *store, bool idle)
{
    if (store->read_only)
        return 0;
    /* A mount that only reads leaves the flash alone, unless its data is in danger. */
    if (!store->written && !cleaner_has_patient(&store->cleaner) && !ring_is_weak(&store->journal.ring))
        return cleaner_patrol(&store->cleaner);
    return write_through_failures(store, step, &idle);
}

int store_scrub(struct store *store, block_number block)
{
    struct journal *journal = &store->journal;
    int status = media_patrol(&journal->media, block);
    if (status < 0 || !blocks_has(&journal->blocks, block, BLOCK_WEAK | BLOCK_FAILING))
        return status;
    if (block != journal->ring.newest && !blocks_holds_data(&journal->blocks, block))
        return 0; /* Only old anchors. */
    while (status >= 0 && (status = store_step(store, false)) > 0)
        continue;
    return status < 0 ? status : 1;
}

static int grow(struct store *store, void *argument)
{
    (void)argument;
    struct journal *journal = &store->journal;
    const uint32_t before = journal->blocks.count, after = media_block_count(&journal->media);
    int status = after > before ? blocks_resize(&journal->blocks, after) : 0;
    if (status < 0 || after <= before)
        return status;
    /* No frame may point to the new blocks before a checkpoint says that they exist. Until then they are
     * held, and a bad one among them is noted. */
    for (block_number block = before; block < after; block++)
        blocks_set(&journal->blocks, block,
                   media_is_bad(&journal->media, block) > 0 ? BLOCK_BAD : BLOCK_IN_LOG);
    return checkpoint_write(journal, false);
}

int store_grow(struct store *store)
{
    return write_through_failures(store, grow, NULL);
}
