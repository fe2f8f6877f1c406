#include "fs/store/writing.h"

#include "fs/store/write/ring_write.h"
#include "fs/store/write/wipe.h"

/* A call is retried for every failure that the device reports, but only this often for other reasons, such as
 * a failed read-back. More than that suggests a write-protected chip whose blocks are sound. */
enum { ATTEMPTS_MAX = 12 };

int writing_start(struct store *store)
{
    if (layout_is_encrypted(&store->media.layout) &&
        !(media_keys(&store->media) && keys_can_write(media_keys(&store->media))))
        return -EROFS;
    const size_t values = writing_values_size(&store->media.layout);
    struct writing *writing = store->writing = host_allocate(store->media.host, sizeof *writing + values);
    if (!writing)
        return -ENOMEM;
    struct journal *journal = &writing->journal;
    struct replayed *found = &store->found;
    journal_init(journal, &store->tree, &store->tail, found->last_counter + 1);
    writing->checkpointer = (struct checkpointer){journal, &store->ring, &found->facts, &found->anchor, true};
    writing->opener =
        (struct opener){journal, &writing->checkpointer, &store->ring, &store->blocks, found->last_block};
    cleaner_init(&writing->cleaner, journal, &writing->checkpointer);
    store->state.read_only = false;
    if (media_lanes(&store->media)) /* Short of memory, it writes to the log alone. */
        (void)writing_widen(store);
    return 0;
}

int writing_widen(struct store *store)
{
    struct journal *journal = &store->writing->journal;
    struct wide *wide = NULL;
    int status = wide_create(&store->tree, &journal->log, &wide);
    if (wide)
        status = cleaner_widen(&store->writing->cleaner);
    if (status < 0)
        wide_destroy(wide);
    else
        journal->pipeline.wide = wide;
    return status;
}

void writing_destroy(struct store *store)
{
    cleaner_destroy(&store->writing->cleaner);
    journal_destroy(&store->writing->journal);
    host_release(store->media.host, store->writing);
}

uint32_t store_block_room(const struct store *store)
{
    return log_space(&store->writing->journal.log);
}

void store_count_data(struct store *store, uint64_t written, uint64_t compressed)
{
    store->found.facts.bytes_written += written;
    store->found.facts.bytes_compressed += compressed;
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
    host_log(store->media.host, TEPHRA_ERROR, "the volume is now read-only: %s", store_failure_text(failure));
    store->state.read_only = true;
    store->state.failure = failure;
    return -EIO;
}

typedef int write_fn(struct store *store, void *argument);

/* Runs something that writes, opening the volume before it and again after each failure of a block. */
static int write_through_failures(struct store *store, write_fn *write, void *argument)
{
    if (store->state.read_only)
        return -EROFS;
    store->found.facts.mounts += !store->state.written;
    store->state.written = true;
    int status = -ERESTART;
    const uint32_t reported = store->media.reported_failures;
    for (uint32_t attempt = 0;
         attempt < ATTEMPTS_MAX + (store->media.reported_failures - reported) && status == -ERESTART;
         attempt++) {
        status = journal_is_open(&store->writing->journal) ? 0 : opening_run(&store->writing->opener);
        if (status == 0 && write)
            status = write(store, argument);
    }
    if (store->media.host->broken || store->blocks.miscounted) {
        (void)turn_read_only(store, store->media.host->broken ? -ENOTRECOVERABLE : -EUCLEAN);
        return status < 0 ? -EIO : status;
    }
    const bool passes = status == -ENOMEM || status_is_passing(status);
    if (status == -ERESTART || (status < 0 && !passes && !journal_is_open(&store->writing->journal)))
        return turn_read_only(store, status);
    return status;
}

static int restore_reserve(struct store *store, void *argument)
{
    (void)argument;
    return cleaner_restore_reserve(&store->writing->cleaner);
}

int writing_open(struct store *store, bool recover)
{
    int status = write_through_failures(store, recover ? restore_reserve : NULL, NULL);
    if (WITH_ENCRYPTION && status == 0 && store->ring.wiping)
        status = writing_replace_envelope(store, true);
    return WITH_ENCRYPTION && status > 0 ? 0 : status;
}

static int tend(struct store *store, void *argument)
{
    (void)argument;
    return pipeline_tend(&store->writing->journal.pipeline);
}

int writing_tend(struct store *store)
{
    const bool writes = !store->state.read_only && journal_is_open(&store->writing->journal);
    return writes ? write_through_failures(store, tend, NULL) : 0;
}

static int admit(struct store *store, const struct transaction *transaction)
{
    const int64_t expected = WITH_SNAPSHOTS ? transaction->expected : 0;
    uint64_t added = expected > 0 ? (uint64_t)expected : 0, freed = expected < 0 ? (uint64_t)-expected : 0;
    for (uint32_t i = 0; i < transaction->count; i++)
        added += record_charge(&store->media.layout, &transaction->changes[i].entry.pointer);
    const uint64_t available = excess(store_capacity(store), store->state.totals->used);
    for (uint32_t i = 0; i < transaction->count && added > available + freed; i++) {
        struct pointer old;
        const int status = tree_find(&store->tree, &transaction->changes[i].entry.key, &old);
        if (status < 0)
            return status;
        freed += record_charge(&store->media.layout, &old);
    }
    return added <= available + freed ? 0 : -ENOSPC;
}

/* A delete that finds no room is a dead end, unless more blocks can be found. */
static int make_room(struct store *store, uint32_t bytes, enum purpose purpose)
{
    int status = cleaner_make_room(&store->writing->cleaner, bytes, purpose != STORE_ADD);
    if (status == -EUCLEAN && store->tree.cache.damaged)
        return turn_read_only(store, status);
    if (status == -ENOSPC && purpose != STORE_ADD) {
        status = opening_find_blocks(&store->writing->opener);
        if (status >= 0)
            status = status > 0 ? cleaner_make_room(&store->writing->cleaner, bytes, true) : -ENOSPC;
    }
    return status;
}

/* Sets the features that a transaction needs, in RAM. Returns whether any is new. */
static bool set_features(struct store *store, const struct features *wanted)
{
    struct features *features = &store->media.identity.features;
    const uint32_t incompatible = WITH_SNAPSHOTS ? wanted->incompatible : 0;
    const bool is_new =
        ((wanted->read_only & ~features->read_only) | (incompatible & ~features->incompatible)) != 0;
    features->read_only |= wanted->read_only;
    features->incompatible |= incompatible;
    return is_new;
}

/* Anchors the new bits, and starts a block whose header has them, so that even a rebuild that finds no anchor
 * learns of them. An opening does both too, but writes a checkpoint. So it is used where that is not to be
 * avoided, or this has failed. */
static int announce_features(struct store *store, bool hurried)
{
    struct journal *journal = &store->writing->journal;
    int status = -ERESTART;
    if (WITH_SNAPSHOTS && hurried) {
        const bool anchored = store->writing->checkpointer.anchored;
        status = journal_flush(journal, false);
        if (status == 0 && anchored)
            status = ring_write(&store->ring, journal->log.next.mount, &store->found.anchor);
        if (status == 0)
            status = log_advance(&journal->log);
    }
    if (status < 0)
        log_stop(&journal->log);
    return status;
}

struct request {
    struct transaction *transaction;
    enum purpose purpose;
};

static bool must_fit(enum purpose purpose)
{
    return purpose == STORE_ADD || (WITH_SNAPSHOTS && purpose == STORE_TRADE);
}

static int commit(struct store *store, void *argument)
{
    const struct request *request = argument;
    struct transaction *transaction = request->transaction;
    uint32_t bytes = 0;
    for (uint32_t i = 0; i < transaction->count; i++)
        bytes += record_weight(&transaction->changes[i].entry.pointer);
    const bool hurried = WITH_SNAPSHOTS && transaction->hurried;
    int status = must_fit(request->purpose) ? admit(store, transaction) : 0;
    if (status == 0 && !(hurried && checkpoint_can_wait(&store->writing->checkpointer)))
        status = checkpoint_if_due(&store->writing->checkpointer);
    if (status == 0 && !(hurried && cleaner_can_wait(&store->writing->cleaner)))
        status = make_room(store, bytes, request->purpose);
    if (status == 0 && set_features(store, &transaction->features))
        status = announce_features(store, hurried);
    if (status == 0)
        status = journal_commit(&store->writing->journal, transaction->changes, transaction->count);
    store->state.unsynced |= status == 0;
    store->state.commits += status == 0;
    return status;
}

int store_commit(struct store *store, struct transaction *transaction, enum purpose purpose)
{
    if (transaction_status(transaction) < 0)
        return transaction_status(transaction);
    /* If an opening is to come anyway, it can announce the features. */
    if (WITH_SNAPSHOTS && transaction->hurried && !store->state.read_only &&
        !journal_is_open(&store->writing->journal) && admit(store, transaction) == 0)
        (void)set_features(store, &transaction->features);
    return write_through_failures(store, commit, &(struct request){transaction, purpose});
}

static int sync_log(struct store *store, void *argument)
{
    (void)argument;
    store->writing->journal.building = false;
    store->writing->journal.pipeline.streak = 0;
    return store->writing->checkpointer.anchored ? journal_flush(&store->writing->journal, true)
                                                 : checkpoint_write(&store->writing->checkpointer, false);
}

int store_sync(struct store *store)
{
    if (!store->state.unsynced)
        return 0;
    const int status = store->state.read_only ? -EIO : write_through_failures(store, sync_log, NULL);
    store->state.unsynced = status < 0;
    return status;
}

static int checkpoint(struct store *store, void *clean)
{
    store->writing->journal.building = false;
    if (media_lanes(&store->media) && *(const bool *)clean) {
        media_drop_spares(&store->media);
        const int status = pipeline_narrow(&store->writing->journal.pipeline); /* That saves their padding. */
        if (status < 0)
            return status;
    }
    return checkpoint_write(&store->writing->checkpointer, *(const bool *)clean);
}

int writing_checkpoint(struct store *store, bool clean)
{
    const int status = write_through_failures(store, checkpoint, &clean);
    store->state.unsynced &= status < 0;
    return status;
}

static int anchor_in_new_block(struct store *store, bool wiping)
{
    store->ring.wiping = wiping;
    ring_leave_block(&store->ring);
    return writing_checkpoint(store, false);
}

int writing_replace_envelope(struct store *store, bool resumes)
{
    int status = anchor_in_new_block(store, true);
    const int keeping = status < 0 ? status : wipe_old_envelopes(&store->ring, resumes);
    status = keeping < 0 ? keeping : anchor_in_new_block(store, false);
    return status < 0 ? status : keeping;
}

int store_close(struct store *store)
{
    if (store->state.read_only || !store->state.written)
        return store->state.unsynced ? -EIO : 0;
    return writing_checkpoint(store, true);
}

static int close_heads(struct store *store, void *argument)
{
    (void)argument;
    const int status = cleaner_close_heads(&store->writing->cleaner);
    return status < 0 ? status : checkpoint(store, &(bool){true});
}

int store_stop_writing(struct store *store)
{
    if (!store->state.read_only && store->state.written) {
        const int status = write_through_failures(store, close_heads, NULL);
        if (status < 0)
            return status;
        /* The next write opens the volume, just as it would after a mount. */
        store->writing->opener.last_block = store->writing->journal.log.head.header.number;
        log_stop(&store->writing->journal.log);
        store->state.written = store->state.unsynced = false;
    }
    store->state.read_only = true;
    return store->state.unsynced ? -EIO : 0;
}

static int step(struct store *store, void *idle)
{
    if (!ring_is_weak(&store->ring))
        return cleaner_step(&store->writing->cleaner, *(const bool *)idle);
    ring_leave_block(&store->ring);
    const int status = checkpoint_write(&store->writing->checkpointer, false);
    return status < 0 ? status : 1;
}

int store_step(struct store *store, bool idle)
{
    if (store->state.read_only)
        return 0;
    /* A mount that only reads leaves the flash alone, unless its data is in danger. */
    if (!store->state.written && !cleaner_has_ailing_block(&store->writing->cleaner) &&
        !ring_is_weak(&store->ring))
        return cleaner_patrol(&store->writing->cleaner);
    return write_through_failures(store, step, &idle);
}

/* Reads all of a block, and empties it if it is weak. Returns whether it was. */
static int scrub_block(struct store *store, block_number block)
{
    int status = media_patrol(&store->media, block);
    if (status < 0 || !blocks_has(&store->blocks, block, BLOCK_WEAK | BLOCK_FAILING))
        return status;
    if (block != store->ring.newest && !blocks_holds_data(&store->blocks, block))
        return 0; /* It has only old anchors. */
    while (status >= 0 && (status = store_step(store, false)) > 0)
        continue;
    return status < 0 ? status : 1;
}

int store_scrub(struct store *store, uint32_t *cursor, struct tephra_scrub_totals *totals)
{
    while (*cursor < store->blocks.count && blocks_has(&store->blocks, *cursor, BLOCK_FREE | BLOCK_BAD))
        ++*cursor;
    if (*cursor >= store->blocks.count)
        return 0;
    const uint64_t lost = store->writing->cleaner.cold.damaged_records;
    const int moved = scrub_block(store, (*cursor)++);
    totals->blocks_read++;
    totals->blocks_moved += moved > 0;
    totals->records_lost += store->writing->cleaner.cold.damaged_records - lost;
    return moved < 0 ? moved : 1;
}

static int grow(struct store *store, void *argument)
{
    (void)argument;
    const uint32_t before = store->blocks.count, after = media_block_count(&store->media);
    int status = after > before ? blocks_resize(&store->blocks, after) : 0;
    if (status < 0 || after <= before)
        return status;
    /* No frame may point to the new blocks before a checkpoint says that they exist. Until then they are
     * held, and a bad one among them is noted. */
    for (block_number block = before; block < after; block++)
        blocks_set(&store->blocks, block, media_is_bad(&store->media, block) > 0 ? BLOCK_BAD : BLOCK_IN_LOG);
    return checkpoint_write(&store->writing->checkpointer, false);
}

int64_t store_grow(struct store *store)
{
    const uint32_t before = store->blocks.count;
    const int status =
        media_block_count(&store->media) > before ? write_through_failures(store, grow, NULL) : 0;
    return status < 0 ? status : (int64_t)store->blocks.count - before;
}
