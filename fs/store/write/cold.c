#include "fs/store/write/cold.h"

#include "fs/store/write/spares.h"

void cold_init(struct cold *cold, struct journal *journal, struct checkpointer *checkpointer)
{
    *cold = (struct cold){journal->media, journal, checkpointer, .head = {.media = journal->media},
                          .block = BLOCK_NONE};
}

void cold_destroy(struct cold *cold)
{
    batch_destroy(&cold->batch);
    host_release(cold->media->host, cold->moves);
}

uint32_t cold_space(const struct cold *cold)
{
    return (uint32_t)excess(head_space(&cold->head), batch_size(&cold->batch));
}

/* Returns whether the key still points to the original of a copy. */
static int is_current(struct tree *tree, const struct entry *copy, block_number block, uint32_t offset)
{
    struct pointer source = copy->pointer, current;
    source.block = block;
    source.offset = offset;
    const int status = tree_find(tree, &copy->key, &current);
    if (status < 0)
        return status == -EUCLEAN ? 0 : status;
    return pointer_equal(&current, &source);
}

static int log_pointer(struct cold *cold, const struct entry *entry)
{
    const int status = checkpoint_if_due(cold->checkpointer);
    return status < 0 ? status : journal_commit(cold->journal, &(struct change){.entry = *entry}, 1);
}

static int log_durable_moves(struct cold *cold)
{
    size_t done = 0;
    int status = 0;
    while (done < cold->durable_moves && status >= 0) {
        const struct move *move = &cold->moves[done];
        status = is_current(cold->journal->tree, &move->copy, move->source_block, move->source_offset);
        if (status > 0)
            status = log_pointer(cold, &move->copy);
        done += status >= 0;
    }
    cold->move_count -= done;
    cold->durable_moves -= done;
    if (done > 0)
        memmove(cold->moves, cold->moves + done, cold->move_count * sizeof *cold->moves);
    if (status < 0)
        return status;

    if (cold->move_count == 0 && batch_is_empty(&cold->batch))
        blocks_replace(cold->media->blocks, BLOCK_COPIED, BLOCK_CLEANED);
    if (!cold->head.open && cold->block != BLOCK_NONE) {
        blocks_clear(cold->media->blocks, cold->block, BLOCK_COLD);
        cold->block = BLOCK_NONE;
    }
    return 0;
}

/* The originals are all still there, so the victims just become candidates again. */
static void drop_copies(struct cold *cold)
{
    batch_clear(&cold->batch);
    cold->move_count = cold->durable_moves;
    cold->failures++;
    blocks_replace(cold->media->blocks, BLOCK_COPIED, 0);
}

/* Drops copies whose keys have changed. All in a frame are then current at its `as_of`, as fsck assumes. */
static int drop_outdated(struct cold *cold)
{
    for (uint32_t i = 0; i < cold->batch.items_used; i++) {
        const struct batch_item *item = &cold->batch.items[i];
        const int current = item->serial == 0 ? 1
                                              : is_current(cold->journal->tree, &item->entry,
                                                           item->source_block, item->source_offset);
        if (current < 0)
            return current;
        if (!current)
            batch_remove(&cold->batch, i);
    }
    return 0;
}

static void note_moves(struct cold *cold)
{
    for (uint32_t i = 0; i < cold->batch.items_used; i++) {
        const struct batch_item *item = &cold->batch.items[i];
        struct move *move = &cold->moves[cold->move_count++];
        *move = (struct move){item->entry, item->source_block, item->source_offset};
        move->copy.pointer.block = cold->block;
        move->copy.pointer.offset = item->sealed_at;
    }
    batch_clear(&cold->batch);
}

static void note_durable_moves(struct cold *cold)
{
    /* Only the payloads need to be durable. If a cut ruins their table, the index still finds them. */
    const uint32_t safe = cold->head.at_risk_count == 0
                              ? UINT32_MAX
                              : (uint32_t)excess(cold->head.offset, cold->media->layout.pair_bytes);
    while (cold->durable_moves < cold->move_count) {
        const struct pointer *copy = &cold->moves[cold->durable_moves].copy.pointer;
        if (copy->offset + copy->length > safe)
            break;
        cold->durable_moves++;
    }
}

static int write_frame(struct cold *cold, bool settle)
{
    int status = drop_outdated(cold);
    if (status < 0 || (batch_is_empty(&cold->batch) && cold->head.at_risk_count == 0))
        return status;
    struct move *moves = host_grow(cold->media->host, cold->moves, &cold->move_capacity,
                                   cold->move_count + cold->batch.demand.entries, sizeof *moves);
    if (!moves)
        return -ENOMEM;
    cold->moves = moves;
    struct frame frame = head_next_frame(&cold->head, FRAME_COLD);
    frame.as_of = cold->journal->log.next.counter;
    struct held_frame *held;
    status = batch_seal(&cold->batch, &cold->head, &frame, &held);
    if (status < 0)
        return status;
    note_moves(cold);
    status = head_write(&cold->head, &held->frame, held->bytes, held->origin + held->length, settle);
    host_release(cold->media->host, held);
    if (status < 0)
        drop_copies(cold);
    note_durable_moves(cold);
    return status == -EIO ? -ERESTART : status;
}

int cold_flush(struct cold *cold)
{
    const int status = cold->head.open ? write_frame(cold, true) : 0;
    return status < 0 ? status : log_durable_moves(cold);
}

static int leave_block(struct cold *cold)
{
    head_close(&cold->head);
    note_durable_moves(cold);
    return log_durable_moves(cold);
}

int cold_close(struct cold *cold)
{
    const int status = batch_is_empty(&cold->batch) ? 0 : write_frame(cold, false);
    return status < 0 ? status : leave_block(cold);
}

/* Cold data tends to stay put, so it rests the most worn block. The log's next two are taken last. */
static block_number pick_block(const struct media *media, const struct header *log)
{
    const struct blocks *blocks = media->blocks;
    block_number block = spares_for_cold(media, log);
    if (block == BLOCK_NONE)
        block = blocks_pick(blocks, MOST_WORN, log->next, log->after);
    if (block == BLOCK_NONE)
        block = blocks_pick(blocks, MOST_WORN, log->next, BLOCK_NONE);
    return block != BLOCK_NONE ? block : blocks_pick(blocks, MOST_WORN, BLOCK_NONE, BLOCK_NONE);
}

static int enter_block(struct cold *cold)
{
    int status = leave_block(cold);
    if (status == 0 && cold->media->blocks->free < 2) /* Those moves may have emptied a victim. */
        status = journal_flush(cold->journal, true);
    if (status < 0)
        return status;
    cold->block = pick_block(cold->media, &cold->journal->log.head.header);
    if (cold->block == BLOCK_NONE)
        return -ENOSPC;
    status = head_start(&cold->head, cold->block, ROLE_COLD, log_unwritten(&cold->journal->log));
    if (status == 0)
        spares_replenish(&cold->journal->log.head, true);
    return status == -EIO ? -ERESTART : status;
}

static bool fits(const struct cold *cold, const struct demand *demand)
{
    return batch_fits(&cold->batch, demand, head_frame_room(&cold->head));
}

static int make_frame_room(struct cold *cold, const struct entry *copy)
{
    struct demand demand = {0};
    demand_add(&demand, copy, cold->media->layout.page_size);
    int status = cold->batch.items ? 0 : batch_init(&cold->batch, cold->media->host, &cold->media->layout);
    if (status == 0 && !fits(cold, &demand) && !batch_is_empty(&cold->batch)) {
        status = write_frame(cold, false);
        if (status == 0)
            status = log_durable_moves(cold);
    }
    if (status == 0 && !fits(cold, &demand))
        status = enter_block(cold);
    /* No record that was ever written is too long for a new block, but a damaged index may claim one. */
    return status == 0 && !fits(cold, &demand) ? -EUCLEAN : status;
}

int cold_copy(struct cold *cold, const struct entry *entry)
{
    struct entry copy = *entry;
    copy.pointer.block = BLOCK_HERE;
    int status = make_frame_room(cold, &copy);
    if (status < 0)
        return status;
    status = journal_load(cold->journal, &entry->pointer);
    if (status < 0 && status != -EUCLEAN)
        return status;
    if (status < 0) {
        cold->damaged_records++;
        host_log(cold->media->host, TEPHRA_ERROR,
                 "a record of inode %" PRIu64 " cannot be read, and is moved as it is", entry->key.object);
    }
    struct batch_item *item = &cold->batch.items[batch_add(&cold->batch, &copy, cold->journal->buffer)];
    item->source_block = entry->pointer.block;
    item->source_offset = entry->pointer.offset;
    return 0;
}
