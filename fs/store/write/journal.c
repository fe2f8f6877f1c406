#include "fs/store/write/journal.h"

#include "fs/store/media/program.h"

void journal_init(struct journal *journal, struct tree *tree, struct tail *tail, uint64_t counter)
{
    *journal = (struct journal){.media = tail->media, .tree = tree, .pipeline = {.log = &journal->log}};
    log_init(&journal->log, tail, counter);
}

void journal_destroy(struct journal *journal)
{
    if (WITH_QUEUE)
        wide_destroy(journal->pipeline.wide);
    log_destroy(&journal->log);
    host_release(journal->media->host, journal->buffer);
}

static uint64_t next_object(const struct journal *journal)
{
    return journal->tree->accounts.totals.next_object;
}

int journal_load(struct journal *journal, const struct pointer *pointer)
{
    uint8_t *buffer =
        host_grow(journal->media->host, journal->buffer, &journal->buffer_size, pointer->length, 1);
    if (!buffer)
        return -ENOMEM;
    journal->buffer = buffer;
    return tail_read(journal->log.tail, pointer, buffer);
}

/* Frees the blocks that have been emptied, if that is safe just now. */
static void reclaim_blocks(struct journal *journal)
{
    if (!journal_is_open(journal) || !batch_is_empty(&journal->log.batch) || journal->log.tail->frames)
        return;
    blocks_reclaim(journal->media->blocks);
    /* A bad mark would shift the numbers of an image's blocks. */
    if (!journal->media->stays_image)
        media_mark_retired(journal->media);
}

static void note_durable_objects(struct journal *journal)
{
    const struct log *log = &journal->log;
    if (batch_is_empty(&log->batch) && !log->tail->frames)
        journal->durable_object = next_object(journal);
    if (journal->written.counter > log->durable)
        return;
    journal->durable_object = max64(journal->durable_object, journal->written.object);
    if (batch_is_empty(&log->batch)) {
        journal->written.object = next_object(journal);
        journal->written.counter = log->next.counter - 1;
    }
}

static int seal_open_frame(struct journal *journal)
{
    struct log *log = &journal->log;
    const int status = log_seal(log);
    if (status < 0)
        return status;
    for (uint32_t i = 0; i < log->batch.items_used; i++) {
        struct entry entry = log->batch.items[i].entry;
        if (entry.pointer.block != BLOCK_HERE)
            continue;
        entry.pointer.block = log->head.header.number;
        entry.pointer.offset = log->batch.items[i].sealed_at;
        (void)tree_set(journal->tree, &entry);
    }
    return 0;
}

int journal_flush(struct journal *journal, bool settle)
{
    int status = pipeline_wide(&journal->pipeline) ? pipeline_drain(&journal->pipeline) : 0;
    if (status == 0 && !batch_is_empty(&journal->log.batch)) {
        status = seal_open_frame(journal);
        if (status == 0)
            status = log_write_sealed(&journal->log, settle);
    } else if (status == 0 && settle) {
        status = log_settle(&journal->log);
    }
    if (status == 0 && journal_is_open(journal))
        note_durable_objects(journal);
    reclaim_blocks(journal);
    return status;
}

static bool has_pipeline(const struct journal *journal)
{
    return pipeline_wide(&journal->pipeline) && journal_is_open(journal);
}

/* Ends a full frame. While bulk data is coming, that does not wait for the flash. */
static int end_frame(struct journal *journal)
{
    const bool may_wait = has_pipeline(journal) && !batch_is_empty(&journal->log.batch);
    int status = may_wait ? pipeline_admit(&journal->pipeline) : 0;
    if (status <= 0)
        return status < 0 ? status : journal_flush(journal, false);
    status = seal_open_frame(journal);
    if (status == 0)
        status = log_defer_sealed(&journal->log);
    if (status < 0)
        return status;
    note_durable_objects(journal);
    return pipeline_tend(&journal->pipeline);
}

static int make_frame_room(struct journal *journal, const struct change *changes, uint32_t count)
{
    struct log *log = &journal->log;
    struct demand demand = {0};
    for (uint32_t i = 0; i < count; i++)
        demand_add(&demand, &changes[i].entry, journal->media->layout.page_size);
    int status = has_pipeline(journal) ? pipeline_spill(&journal->pipeline) : 0;
    if (status < 0 || log_fits(log, &demand))
        return status;
    status = end_frame(journal);
    if (status == 0 && !log_fits(log, &demand) && has_pipeline(journal))
        status = journal_flush(journal, false);
    if (status == 0 && !log_fits(log, &demand)) {
        status = log_advance(log);
        reclaim_blocks(journal);
    }
    return status < 0 || ensure(journal->media->host, log_fits(log, &demand)) ? status : -ENOTRECOVERABLE;
}

/* Whiteouts make a transaction's deletes into inserts too, and those may be more than half a leaf. */
static int prepare_many(struct tree *tree, const struct change *changes, uint32_t count)
{
    uint32_t held = 0;
    int status = 0;
    while (held < count && status == 0) {
        status = changes[held].inserts ? tree_hold_place(tree, &changes[held].entry.key) : 0;
        held += status == 0;
    }
    while (held-- > 0)
        if (changes[held].inserts)
            tree_give_up_place(tree, &changes[held].entry.key);
    return status;
}

static int prepare(struct tree *tree, struct change *changes, uint32_t count)
{
    uint32_t inserts = 0;
    for (uint32_t i = 0; i < count; i++) {
        const int exists = tree_prepare(tree, &changes[i].entry.key, 0);
        if (exists < 0)
            return exists;
        changes[i].inserts = !exists && changes[i].entry.pointer.block != BLOCK_NONE;
        inserts += changes[i].inserts;
    }
    if (WITH_SNAPSHOTS && inserts > TREE_INSERTS_MAX)
        return prepare_many(tree, changes, count);
    int status = inserts <= TREE_INSERTS_MAX ? 0 : -E2BIG;
    for (uint32_t i = 0; i < count && status >= 0; i++)
        if (changes[i].inserts)
            status = tree_prepare(tree, &changes[i].entry.key, inserts);
    return status < 0 ? status : 0;
}

/* Applies a change and adds it to the open frame, where it takes the place of an earlier put. */
static void apply_change(struct journal *journal, const struct change *change)
{
    struct batch *batch = &journal->log.batch;
    struct entry entry = change->entry;
    const uint32_t item = batch_add(batch, &entry, change->payload);
    if (entry.pointer.block == BLOCK_HERE)
        entry.pointer.offset = item;
    const struct pointer old = tree_set(journal->tree, &entry);
    const bool fresh = old.block == BLOCK_HERE ? batch->items[old.offset].fresh : old.block == BLOCK_NONE;
    batch->items[item].fresh = fresh;
    if (old.block == BLOCK_HERE)
        batch_remove(batch, old.offset);
    /* A key that was put and deleted within the frame needs no entry, unless it is the newest object's first
     * key. Replay must see that one, or it would give out the object's number again. */
    const struct key newest_object =
        key_in((struct key){.object = next_object(journal) - 1}, key_generation(&entry.key));
    if (fresh && entry.pointer.block == BLOCK_NONE && key_compare(&entry.key, &newest_object) != 0)
        batch_remove(batch, item);
}

int journal_commit(struct journal *journal, struct change *changes, uint32_t count)
{
    if (!ensure(journal->media->host, journal->log.running))
        return -ENOTRECOVERABLE;
    const bool too_far_ahead =
        journal_is_open(journal) && !journal->building &&
        next_object(journal) - journal->durable_object >= layout_objects_at_risk(&journal->media->layout);
    int status = too_far_ahead ? journal_flush(journal, true) : 0;
    if (status == 0)
        status = make_frame_room(journal, changes, count);
    if (status == 0)
        status = prepare(journal->tree, changes, count);
    for (uint32_t i = 0; i < count && status == 0; i++)
        apply_change(journal, &changes[i]);
    return status;
}

void journal_note_checkpoint(struct journal *journal, block_number first)
{
    journal->mountable = true;
    journal->durable_object = next_object(journal);
    journal->written.object = journal->written.counter = 0;
    journal->log.on_trial = false;
    journal->log.replay_cost = 0;
    tree_written(journal->tree);
    blocks_note_checkpoint(journal->media->blocks, first);
    reclaim_blocks(journal);
}
