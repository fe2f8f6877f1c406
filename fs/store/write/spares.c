#include "fs/store/write/spares.h"

#include "fs/store/media/program.h"

enum {
    OPENING_ERASES = 2,
    SPARES_MAX = 3,
    WASTE_ONE_IN = 100,
    EARLY_FILL_ONE_IN = 8,
};

struct choice {
    enum wear wear;
    block_number not_these[3], busy[2];
};

static bool is_among(block_number block, const block_number *blocks, size_t count)
{
    while (count > 0 && blocks[count - 1] != block)
        count--;
    return count > 0;
}

static uint32_t lane_or_none(const struct media *media, block_number block)
{
    return block != BLOCK_NONE && media_has_many_lanes(media) ? media_lane(media, block) : UINT32_MAX - 1;
}

/* The best free block by wear, among those on the lanes that are not busy if there are any. */
static block_number choose(const struct media *media, const struct choice *choice)
{
    const struct blocks *blocks = media->blocks;
    const uint32_t busy[] = {lane_or_none(media, choice->busy[0]), lane_or_none(media, choice->busy[1])};
    block_number best = BLOCK_NONE;
    uint64_t best_cost = UINT64_MAX;
    for (block_number block = blocks->ring_blocks; block < blocks->count; block++) {
        const uint32_t erases = blocks->table[block].erases;
        uint64_t cost = choice->wear == LEAST_WORN ? erases : UINT32_MAX - erases;
        if (cost >= best_cost || !blocks_has(blocks, block, BLOCK_FREE) ||
            is_among(block, choice->not_these, 3))
            continue;
        cost += (uint64_t)is_among(media_lane(media, block), busy, 2) << 32;
        if (cost < best_cost) {
            best = block;
            best_cost = cost;
        }
    }
    return best;
}

static block_number spare_meant_for(const struct media *media, enum spare_use use, const struct header *log)
{
    for (const struct spare *spare = WITH_QUEUE ? media->spares : NULL; spare; spare = spare->next)
        if (spare->use == use && blocks_has(media->blocks, spare->block, BLOCK_FREE) &&
            (!log || (spare->block != log->next && spare->block != log->after)))
            return spare->block;
    return BLOCK_NONE;
}

block_number spares_plan_log(const struct media *media, block_number before, block_number not_this)
{
    if (!media_lanes(media))
        return blocks_pick(media->blocks, LEAST_WORN, not_this, BLOCK_NONE);
    const block_number cold = spare_meant_for(media, SPARE_FOR_COLD, NULL);
    const block_number block =
        choose(media, &(struct choice){LEAST_WORN, {not_this, cold, BLOCK_NONE}, {before, BLOCK_NONE}});
    return block == BLOCK_NONE && cold != not_this ? cold : block;
}

block_number spares_for_cold(const struct media *media, const struct header *log)
{
    return spare_meant_for(media, SPARE_FOR_COLD, log);
}

block_number spares_plan_cold(const struct media *media, const struct header *log, block_number busy)
{
    return choose(media,
                  &(struct choice){MOST_WORN, {log->number, log->next, log->after}, {log->number, busy}});
}

static void erase_if_free(struct media *media, block_number block, enum spare_use use)
{
    if (block != BLOCK_NONE && blocks_has(media->blocks, block, BLOCK_FREE))
        media_erase_ahead(media, block, use);
}

void spares_replenish(const struct head *log, bool cleaning)
{
    struct media *media = log->media;
    if (!media_lanes(media))
        return;
    /* On one lane a spare only moves the wait, so it must add next to nothing to the mount's wear. */
    if (!media_has_many_lanes(media) && (!(media->lanes->queue->abilities & TEPHRA_QUEUE_SUSPENDS) ||
                                         media->erases < SPARES_MAX * WASTE_ONE_IN))
        return;
    const bool under_way = media->erases > OPENING_ERASES;
    if (under_way || log->offset >= media->layout.block_size / EARLY_FILL_ONE_IN)
        erase_if_free(media, log->header.next, SPARE_FOR_LOG);
    if (under_way)
        erase_if_free(media, log->header.after, SPARE_FOR_LOG);
    if ((under_way || cleaning) && spares_for_cold(media, &log->header) == BLOCK_NONE)
        erase_if_free(media, spares_plan_cold(media, &log->header, log->header.after), SPARE_FOR_COLD);
}
