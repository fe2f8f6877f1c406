#include "fs/store/opening.h"

#include "fs/store/checkpoint.h"
#include "fs/store/survey.h"
#include "fs/store/sweep.h"
#include "fs/store/victim.h"

enum { BLOCKS_TO_SPARE = 16, COPIES_PER_FRAME_MIN = 8 };

int opening_adopt_chip(struct journal *journal)
{
    struct survey survey = {0};
    int status = blocks_resize(&journal->blocks, media_block_count(&journal->media));
    if (status == 0)
        status = survey_blocks(&journal->media, &survey);
    if (status < 0)
        return status;
    journal->ring.sequence.mount = max32(journal->ring.sequence.mount, survey.highest_mount);
    journal->media.identity.birth = journal->ring.sequence.mount + 1;
    if (!journal->log.tail)
        blocks_reclaim(&journal->blocks);
    return 0;
}

static int close_old_log(struct journal *journal, uint32_t mount)
{
    struct anchor *anchor = &journal->anchor;
    if (!anchor->closed) {
        anchor->closed = true;
        anchor->durable = anchor->last = journal->log.durable;
    }
    return ring_write(&journal->ring, mount, anchor);
}

static bool has_part_of_tail(const struct log *log, block_number block)
{
    const struct held_frame *held = log->tail;
    while (held && held->frame.block != block)
        held = held->next;
    return held != NULL;
}

/* Once the old log is closed again, nothing can come to point into the logs of openings that have failed. */
static void release_failed_logs(struct journal *journal)
{
    struct blocks *blocks = &journal->blocks;
    for (block_number block = blocks->ring_blocks; block < blocks->count; block++)
        if (blocks_has(blocks, block, BLOCK_ON_TRIAL) && blocks->table[block].live == 0 &&
            !has_part_of_tail(&journal->log, block))
            blocks_release(blocks, block, BLOCK_ON_TRIAL | BLOCK_IN_LOG);
}

static int log_again(void *context, const struct entry *entry)
{
    struct journal *journal = context;
    /* Leaves that point into the open frame cannot be packed. */
    const bool crowded = journal->tree.cache.packed > 0 && node_cache_overflows(&journal->tree.cache);
    int status = crowded && journal->log.batch.demand.entries >= COPIES_PER_FRAME_MIN
                     ? journal_flush(journal, false)
                     : 0;
    if (status == 0)
        status = journal_load(journal, &entry->pointer);
    struct change change = {.entry = *entry, .payload = journal->buffer};
    change.entry.pointer.block = BLOCK_HERE;
    return status < 0 ? status : journal_commit(journal, &change, 1);
}

static int copy_tail(struct journal *journal)
{
    struct log *log = &journal->log;
    while (log->tail && log->tail->stale) {
        const int status = sweep_frame(journal, &log->tail->frame, log_again, journal);
        if (status < 0)
            return status;
        log_drop_oldest(log);
    }
    return 0;
}

/* Each opening takes a block. When blocks are few it gives one back, the old log's last, or else a run of
 * cuts that each came before any cleaning would use them all up. */
static bool should_empty_last_block(const struct journal *journal)
{
    if (journal->last_block == BLOCK_NONE || journal->blocks.free >= BLOCKS_TO_SPARE)
        return false;
    const uint64_t room =
        log_space(&journal->log) + (uint64_t)journal->blocks.free * space_per_block(&journal->media.layout);
    return journal->blocks.table[journal->last_block].live + 2 * checkpoint_size(journal) < room;
}

static int empty_block(struct journal *journal, block_number block)
{
    struct walk walk;
    int status = walk_start(&walk, &journal->media, block);
    if (status == -ENODATA || status == -EMEDIUMTYPE)
        return 0;
    while (status == 0 && journal->blocks.table[block].live > 0) {
        struct held_frame *held;
        status = walk_next(&walk, &held);
        if (!held)
            break;
        status = sweep_frame(journal, &held->frame, log_again, journal);
        host_release(journal->host, held);
    }
    return status;
}

/* The cleaner needs a free block to copy to. Without one, the emptiest block may still fit in the log's. */
static int empty_one_into_log(struct journal *journal)
{
    const block_number block = victim_for_room(journal, VICTIM_AT_ONCE);
    if (block == BLOCK_NONE ||
        journal->blocks.table[block].live + checkpoint_size(journal) >= log_space(&journal->log))
        return 0;
    const uint32_t before = journal->blocks.free;
    int status = empty_block(journal, block);
    if (status == 0)
        status = checkpoint_write(journal, false);
    return status < 0 ? status : journal->blocks.free > before;
}

int opening_find_blocks(struct journal *journal)
{
    int status = blocks_release_held(&journal->blocks);
    if (status == 0 && journal->anchored && journal->blocks.bad > 0)
        status = ring_shrink(&journal->ring, &journal->anchor);
    return status == 0 && journal_is_open(journal) && journal->blocks.free == 0 ? empty_one_into_log(journal)
                                                                                : status;
}

/* The log is to have a block of its own, and one to name as its next. */
static int restart_log(struct journal *journal, uint32_t mount)
{
    if (journal->anchored)
        release_failed_logs(journal);
    while (journal->blocks.free < 2 && blocks_release_held(&journal->blocks))
        continue;
    const int status = journal->blocks.free == 0 ? opening_find_blocks(journal) : 0;
    return status < 0 ? status : log_restart(&journal->log, mount);
}

int opening_run(struct journal *journal)
{
    journal->settled = false;
    const uint32_t mount = max32(journal->ring.sequence.mount, journal->log.next.mount) + 1;
    int status = journal->anchored ? close_old_log(journal, mount) : 0;
    if (status == 0)
        status = restart_log(journal, mount);
    if (status == 0)
        status = copy_tail(journal);
    if (status == 0 && should_empty_last_block(journal))
        status = empty_block(journal, journal->last_block);
    if (status < 0)
        return status;
    /* A new volume is not to be found until its first checkpoint has something to show. */
    if (!journal->anchored) {
        journal->settled = true;
        journal->log.on_trial = false;
        blocks_replace(&journal->blocks, BLOCK_ON_TRIAL, 0);
        return 0;
    }
    status = checkpoint_write(journal, false);
    if (status == 0)
        journal->last_block = BLOCK_NONE;
    return status;
}
