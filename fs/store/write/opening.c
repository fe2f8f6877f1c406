#include "fs/store/write/opening.h"

#include "fs/store/media/survey.h"
#include "fs/store/write/ring_write.h"
#include "fs/store/write/spares.h"
#include "fs/store/write/sweep.h"
#include "fs/store/write/victim.h"

enum { BLOCKS_TO_SPARE = 16, COPIES_PER_FRAME_MIN = 8 };

int opening_adopt_chip(struct opener *opener)
{
    struct media *media = opener->journal->media;
    struct survey survey = {0};
    int status = blocks_resize(opener->blocks, media_block_count(media));
    if (status == 0)
        status = survey_blocks(media, &survey);
    if (status < 0)
        return status;
    opener->ring->sequence.mount = max32(opener->ring->sequence.mount, survey.highest_mount);
    media->identity.birth = opener->ring->sequence.mount + 1;
    if (!opener->journal->log.tail->frames)
        blocks_reclaim(opener->blocks);
    return 0;
}

static int close_old_log(struct opener *opener, uint32_t mount)
{
    struct anchor *anchor = opener->checkpointer->anchor;
    if (!anchor->closed) {
        anchor->closed = true;
        anchor->durable = anchor->last = opener->journal->log.durable;
    }
    return ring_write(opener->ring, mount, anchor);
}

static bool has_part_of_tail(const struct tail *tail, block_number block)
{
    const struct held_frame *held = tail->frames;
    while (held && held->frame.block != block)
        held = held->next;
    return held != NULL;
}

/* Frees the blocks of failed openings. With the old log closed again, nothing can come to point into them. */
static void release_failed_logs(struct blocks *blocks, const struct tail *tail)
{
    for (block_number block = blocks->ring_blocks; block < blocks->count; block++)
        if (blocks_has(blocks, block, BLOCK_ON_TRIAL) && blocks->table[block].live == 0 &&
            !has_part_of_tail(tail, block))
            blocks_release(blocks, block, BLOCK_ON_TRIAL | BLOCK_IN_LOG);
}

static int log_again(void *context, const struct entry *entry)
{
    struct journal *journal = context;
    /* Flush early if the cache overflows, since leaves that point into the open frame cannot be packed. */
    const bool crowded = journal->tree->cache.packed > 0 && node_cache_overflows(&journal->tree->cache);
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
    struct tail *tail = journal->log.tail;
    while (tail->frames && tail->frames->stale) {
        const int status = sweep_frame(journal->tree, &tail->frames->frame, log_again, journal);
        if (status < 0)
            return status;
        held_frame_drop(journal->media->host, &tail->frames);
    }
    return 0;
}

/* Each opening takes a block. When blocks are few it gives one back, the old log's last. Otherwise a run of
 * cuts that each came before any cleaning would use them all up. */
static bool should_empty_last_block(const struct opener *opener)
{
    const struct journal *journal = opener->journal;
    if (opener->last_block == BLOCK_NONE || opener->blocks->free >= BLOCKS_TO_SPARE)
        return false;
    const uint64_t room = log_space(&journal->log) +
                          (uint64_t)opener->blocks->free * capacity_per_block(&journal->media->layout);
    return opener->blocks->table[opener->last_block].live + 2 * checkpoint_size(journal->tree) < room;
}

static int empty_into_log(struct journal *journal, block_number block)
{
    struct walk walk;
    int status = walk_start(&walk, journal->media, block);
    if (status < 0)
        return found_no_header(status) ? 0 : status;
    for (status = 1; status > 0 && journal->media->blocks->table[block].live > 0;)
        status = sweep_next_frame(journal->tree, &walk, log_again, journal);
    return status < 0 ? status : 0;
}

/* The cleaner needs a free block to copy to. Without one, the emptiest block may still fit in the log's. */
static int free_one_block(struct opener *opener)
{
    struct journal *journal = opener->journal;
    const uint64_t checkpoint = checkpoint_size(journal->tree);
    const block_number block = victim_for_room(&journal->log.head, checkpoint, VICTIM_AT_ONCE);
    if (block == BLOCK_NONE || opener->blocks->table[block].live + checkpoint >= log_space(&journal->log))
        return 0;
    int status = empty_into_log(journal, block);
    if (status == 0)
        status = checkpoint_write(opener->checkpointer, false);
    return status < 0 ? status : opener->blocks->free > 0;
}

int opening_find_blocks(struct opener *opener)
{
    int status = blocks_release_withheld(opener->blocks);
    if (status == 0 && opener->checkpointer->anchored && opener->blocks->bad > 0)
        status = ring_shrink(opener->ring, opener->checkpointer->anchor);
    const bool none_free = status == 0 && opener->blocks->free == 0;
    return none_free && journal_is_open(opener->journal) ? free_one_block(opener) : status;
}

/* An erase of NOR takes up to seconds, so the first blocks are erased along with the ring's, on other lanes.
 * Returns the one for the log, or BLOCK_NONE. It must be one that overtaken_nearby looks at. */
static block_number erase_early(struct opener *opener)
{
    struct media *media = opener->journal->media;
    if (!media_has_many_lanes(media) || media->layout.geometry.type != TEPHRA_NOR)
        return BLOCK_NONE;
    const block_number in_ring = ring_block_due(opener->ring), far = blocks_pick_far(opener->blocks);
    block_number block = blocks_pick(opener->blocks, LEAST_WORN, BLOCK_NONE, BLOCK_NONE);
    if (in_ring == BLOCK_NONE || block == BLOCK_NONE)
        return BLOCK_NONE;
    if (media_lane(media, block) == media_lane(media, in_ring) && far != BLOCK_NONE)
        block = far;
    if (!ring_allows_erase(opener->ring, block))
        return BLOCK_NONE;
    media_erase_ahead(media, block, SPARE_FOR_LOG);
    if (opener->blocks->free < BLOCKS_TO_SPARE) { /* The first write may have to clean. */
        const struct header log = {.number = block, .next = BLOCK_NONE, .after = BLOCK_NONE};
        const block_number cold = spares_plan_cold(media, &log, in_ring);
        if (ring_allows_erase(opener->ring, cold))
            media_erase_ahead(media, cold, SPARE_FOR_COLD);
    }
    return block;
}

/* An encrypted format leaves no old header. If the whole ring fails, a mount must still meet one near it. */
static block_number first_free_block(const struct blocks *blocks)
{
    for (block_number block = blocks->ring_blocks; block < blocks->count; block++)
        if (blocks_has(blocks, block, BLOCK_FREE))
            return block;
    return BLOCK_NONE;
}

/* The new log needs a block of its own, and one to name as its next. */
static int restart_log(struct opener *opener, uint32_t mount, block_number first)
{
    if (opener->checkpointer->anchored)
        release_failed_logs(opener->blocks, opener->journal->log.tail);
    while (opener->blocks->free < 2 && blocks_release_withheld(opener->blocks))
        continue;
    const int status = opener->blocks->free == 0 ? opening_find_blocks(opener) : 0;
    return status < 0 ? status : log_restart(&opener->journal->log, mount, first);
}

int opening_run(struct opener *opener)
{
    struct journal *journal = opener->journal;
    journal->mountable = false;
    if (pipeline_wide(&journal->pipeline))
        pipeline_reset(&journal->pipeline);
    const bool is_wiped = layout_is_encrypted(&journal->media->layout) && !opener->checkpointer->anchored;
    const block_number first = is_wiped ? first_free_block(opener->blocks) : erase_early(opener);
    const uint32_t mount = max32(opener->ring->sequence.mount, journal->log.next.mount) + 1;
    int status = opener->checkpointer->anchored ? close_old_log(opener, mount) : 0;
    if (status == 0)
        status = restart_log(opener, mount, first);
    if (status == 0)
        status = copy_tail(journal);
    if (status == 0 && should_empty_last_block(opener))
        status = empty_into_log(journal, opener->last_block);
    if (status < 0)
        return status;
    /* A new volume gets no checkpoint here, so that no mount finds it before its files are in place. */
    if (!opener->checkpointer->anchored) {
        journal->mountable = true;
        journal->log.on_trial = false;
        blocks_replace(opener->blocks, BLOCK_ON_TRIAL, 0);
        return 0;
    }
    status = checkpoint_write(opener->checkpointer, false);
    if (status == 0)
        opener->last_block = BLOCK_NONE;
    return status;
}
