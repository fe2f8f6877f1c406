#include "fs/store/write/victim.h"

#include "fs/store/index/accounts.h"

enum {
    NO_CANDIDATE = BLOCK_FREE | BLOCK_BAD | BLOCK_VICTIM | BLOCK_COPIED | BLOCK_CLEANED | BLOCK_STUCK |
                   BLOCK_STAND_IN | BLOCK_WITHHELD,
    WEAR_GAP_MIN = 16,
    WEAR_GAP_ONE_IN = 8,
};

static uint64_t score(const struct media *media, const struct block *block, enum urgency urgency,
                      uint64_t checkpoint)
{
    const uint32_t size = media->layout.block_size;
    const uint64_t cost = block->live + size / 32 + (block->flags & BLOCK_IN_LOG ? checkpoint : 0);
    const uint64_t ratio = ((uint64_t)(size - block->live) << 10) / cost;
    const uint64_t age =
        urgency == VICTIM_AT_ONCE ? 1 : 1 + min32(media->blocks->clock - block->stamp, 1U << 30);
    return 1 + ratio * ratio * age;
}

block_number victim_for_room(const struct head *log, uint64_t checkpoint, enum urgency urgency)
{
    const struct blocks *blocks = log->media->blocks;
    const struct layout *layout = &log->media->layout;
    const bool idle = urgency == VICTIM_IN_IDLE_TIME;
    const uint32_t live_max = idle ? layout->block_size / 2 : capacity_per_block(layout);
    const unsigned excluded = NO_CANDIDATE | BLOCK_COLD | BLOCK_FAILING | (idle ? BLOCK_IN_LOG : 0);
    block_number best = BLOCK_NONE;
    uint64_t best_score = 0;
    for (block_number number = blocks->ring_blocks; number < blocks->count; number++) {
        const struct block *block = &blocks->table[number];
        if ((block->flags & excluded) || block->live >= live_max ||
            (number == log->header.number && log->open))
            continue;
        const uint64_t points = score(log->media, block, urgency, checkpoint);
        if (points > best_score) {
            best = number;
            best_score = points;
        }
    }
    return best;
}

block_number victim_for_health(const struct blocks *blocks)
{
    for (block_number block = blocks->ring_blocks; block < blocks->count; block++)
        if (blocks_has(blocks, block, BLOCK_FAILING | BLOCK_WEAK) && !blocks_has(blocks, block, NO_CANDIDATE))
            return block;
    return BLOCK_NONE;
}

block_number victim_for_wear(const struct blocks *blocks)
{
    const block_number worn = blocks_pick(blocks, MOST_WORN, BLOCK_NONE, BLOCK_NONE);
    if (worn == BLOCK_NONE)
        return BLOCK_NONE;
    const uint32_t most = blocks->table[worn].erases;
    uint64_t least = excess(most, max32(WEAR_GAP_MIN, most / WEAR_GAP_ONE_IN));
    block_number best = BLOCK_NONE;
    for (block_number block = blocks->ring_blocks; block < blocks->count; block++) {
        if (blocks->table[block].erases < least &&
            !blocks_has(blocks, block, NO_CANDIDATE | BLOCK_COLD | BLOCK_IN_LOG)) {
            best = block;
            least = blocks->table[block].erases;
        }
    }
    return best;
}
