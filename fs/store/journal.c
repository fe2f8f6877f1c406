#include "fs/store/journal.h"

#include "fs/store/program.h"
#include "fs/store/reread.h"

int journal_init(struct journal *journal, struct host *host, struct tephra_flash *flash,
                 const struct layout *layout, size_t cache_size)
{
    journal->host = host;
    journal->blocks = (struct blocks){.host = host, .ring_blocks = layout->ring_blocks};
    journal->ring = ring_without_anchors(&journal->media);
    journal->last_block = journal->planned[0] = journal->planned[1] = BLOCK_NONE;
    log_init(&journal->log, &journal->media);
    return media_init(&journal->media, flash, &journal->blocks, layout, cache_size);
}

void journal_destroy(struct journal *journal)
{
    if (!journal->host)
        return;
    tree_destroy(&journal->tree);
    log_destroy(&journal->log);
    media_destroy(&journal->media);
    blocks_destroy(&journal->blocks);
    host_release(journal->host, journal->lost_objects);
    host_release(journal->host, journal->buffer);
}

int journal_read(struct journal *journal, const struct pointer *pointer, void *data)
{
    if (pointer->block == BLOCK_LOST) {
        journal->media.damaged = true;
        host_log(journal->host, TEPHRA_ERROR, "a record was lost to damage earlier; run fsck.tephrafs");
        return -EUCLEAN;
    }
    const uint8_t *held = log_find(&journal->log, pointer);
    if (!held)
        return read_record(&journal->media, pointer, data);
    memcpy(data, held, pointer->length);
    return 0;
}

int journal_load(struct journal *journal, const struct pointer *pointer)
{
    uint8_t *buffer = host_grow(journal->host, journal->buffer, &journal->buffer_size, pointer->length, 1);
    if (!buffer)
        return -ENOMEM;
    journal->buffer = buffer;
    return journal_read(journal, pointer, buffer);
}

struct pointer journal_apply(struct journal *journal, const struct entry *entry)
{
    const struct pointer old = tree_set(&journal->tree, entry);
    blocks_add_live(&journal->blocks, &entry->pointer);
    blocks_drop_live(&journal->blocks, &old);
    journal->blocks.miscounted |= !space_replace(&journal->space, &journal->media.layout, &old, entry);
    journal->facts.next_object = max64(journal->facts.next_object, entry->key.object + 1);
    return old;
}

void journal_reclaim(struct journal *journal)
{
    if (!journal_is_open(journal) || !batch_is_empty(&journal->log.batch) || journal->log.tail)
        return;
    blocks_reclaim(&journal->blocks);
    /* A mark would shift the numbers of an image's blocks. */
    if (!journal->image)
        media_mark_retired(&journal->media);
}

static void note_durable_objects(struct journal *journal)
{
    const struct log *log = &journal->log;
    if (batch_is_empty(&log->batch) && !log->tail)
        journal->durable_object = journal->facts.next_object;
    if (journal->written.counter > log->durable)
        return;
    journal->durable_object = max64(journal->durable_object, journal->written.object);
    if (batch_is_empty(&log->batch)) {
        journal->written.object = journal->facts.next_object;
        journal->written.counter = log->next.counter - 1;
    }
}

static int write_open_frame(struct journal *journal, bool settle)
{
    struct log *log = &journal->log;
    const int status = log_seal(log);
    if (status < 0)
        return status;
    for (uint32_t i = 0; i < log->batch.slots_used; i++) {
        struct entry entry = log->batch.slots[i].entry;
        if (entry.pointer.block != BLOCK_HERE)
            continue;
        entry.pointer.block = log->head.header.number;
        entry.pointer.offset = log->batch.slots[i].sealed_at;
        (void)journal_apply(journal, &entry);
    }
    return log_write_sealed(log, settle);
}

int journal_flush(struct journal *journal, bool settle)
{
    int status = 0;
    if (!batch_is_empty(&journal->log.batch))
        status = write_open_frame(journal, settle);
    else if (settle)
        status = log_settle(&journal->log);
    if (status == 0 && journal_is_open(journal))
        note_durable_objects(journal);
    journal_reclaim(journal);
    return status;
}

static int make_frame_room(struct journal *journal, const struct change *changes, uint32_t count)
{
    struct log *log = &journal->log;
    struct demand demand = {0};
    for (uint32_t i = 0; i < count; i++)
        demand_add(&demand, &changes[i].entry, journal->media.layout.page_size);
    if (log_fits(log, &demand))
        return 0;
    int status = journal_flush(journal, false);
    if (status == 0 && !log_fits(log, &demand)) {
        status = log_advance(log);
        journal_reclaim(journal);
    }
    return status < 0 || ensure(journal->host, log_fits(log, &demand)) ? status : -ENOTRECOVERABLE;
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
    int status = inserts <= TREE_INSERTS_MAX ? 0 : -E2BIG;
    for (uint32_t i = 0; i < count && status >= 0; i++)
        if (changes[i].inserts)
            status = tree_prepare(tree, &changes[i].entry.key, inserts);
    return status < 0 ? status : 0;
}

/* Applies a change and adds it to the open frame, where it takes the place of an earlier put. */
static void record(struct journal *journal, const struct change *change)
{
    struct batch *batch = &journal->log.batch;
    struct entry entry = change->entry;
    const uint32_t slot = batch_add(batch, &entry, change->payload);
    if (entry.pointer.block == BLOCK_HERE)
        entry.pointer.offset = slot;
    const struct pointer old = journal_apply(journal, &entry);
    const bool fresh = old.block == BLOCK_HERE ? batch->slots[old.offset].fresh : old.block == BLOCK_NONE;
    batch->slots[slot].fresh = fresh;
    if (old.block == BLOCK_HERE)
        batch_remove(batch, old.offset);
    /* Flash need not hear of a key that came and went, unless replay would then give out its object again. */
    const struct key newest_object = {.object = journal->facts.next_object - 1};
    if (fresh && entry.pointer.block == BLOCK_NONE && key_compare(&entry.key, &newest_object) != 0)
        batch_remove(batch, slot);
}

int journal_commit(struct journal *journal, struct change *changes, uint32_t count)
{
    if (!ensure(journal->host, journal->log.running))
        return -ENOTRECOVERABLE;
    const bool too_far_ahead =
        journal_is_open(journal) && !journal->building &&
        journal->facts.next_object - journal->durable_object >= journal_objects_at_risk(journal);
    int status = too_far_ahead ? journal_flush(journal, true) : 0;
    if (status == 0)
        status = make_frame_room(journal, changes, count);
    if (status == 0)
        status = prepare(&journal->tree, changes, count);
    for (uint32_t i = 0; i < count && status == 0; i++)
        record(journal, &changes[i]);
    return status;
}
