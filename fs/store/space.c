#include "fs/store/space.h"

#include "fs/format/frame.h"

enum {
    /* After a cut, one block for the new log and one to clean into. Before it, two heads whose unwritten
     * parts the cut forfeits, less than a block each, and a victim's copies. Whole blocks, so 4 leaves at
     * least 2. */
    RESERVE_BLOCKS = 4,
    HEADS = 2, /* Their garbage is out of the cleaner's reach. */
    TABLE_BYTES_PER_BLOCK = 8,
    BAD_BLOCKS_ONE_IN = 50,
};

uint32_t space_charge(const struct layout *layout, const struct pointer *pointer)
{
    const uint32_t length = pointer->length;
    if (pointer->block == BLOCK_NONE)
        return 0;
    /* An extent that is halved to fill the end of a block costs no more, so what fits does not depend on
     * luck. */
    if (2 * length == layout->extent_max)
        return length + RECORD_CHARGE / 2;
    /* space_per_block allows for nothing larger than an extent. */
    return length + RECORD_CHARGE + (length > layout->extent_max ? length : 0);
}

bool space_replace(struct space *space, const struct layout *layout, const struct pointer *old,
                   const struct entry *entry)
{
    const bool exists = entry->pointer.block != BLOCK_NONE, existed = old->block != BLOCK_NONE;
    bool covered = deduct(&space->used, space_charge(layout, old));
    covered &= deduct(&space->records, existed);
    space->used += space_charge(layout, &entry->pointer);
    space->records += exists;
    if (entry->key.kind < KINDS_COUNTED) {
        covered &= deduct(&space->records_of_kind[entry->key.kind], existed);
        space->records_of_kind[entry->key.kind] += exists;
    }
    return covered;
}

uint32_t space_per_block(const struct layout *layout)
{
    const uint32_t frames = (layout->block_size + layout->frame_max - 1) / layout->frame_max;
    return layout->block_size - HEADER_SIZE - layout->extent_max -
           frames * (FRAME_PREFIX_SIZE + FRAME_FIELDS_MAX) - (frames - 1) * layout->page_size;
}

uint64_t space_reserve(const struct layout *layout, uint32_t blocks)
{
    return (uint64_t)RESERVE_BLOCKS * layout->block_size + (uint64_t)blocks * TABLE_BYTES_PER_BLOCK;
}

/* NAND keeps blocks spare for those that will go bad. The same slack pays for the padding of two frames,
 * which is what it costs to free a victim in a hurry, so there is more of it where that is dear. */
static uint64_t spare_blocks(const struct layout *layout, uint64_t blocks)
{
    if (layout->geometry.type == TEPHRA_NOR)
        return 0;
    const uint64_t padding = 2 * (uint64_t)layout->pair_bytes + layout->page_size;
    return max64(blocks / BAD_BLOCKS_ONE_IN, blocks * padding / layout->block_size) + 1;
}

uint64_t space_capacity(const struct layout *layout, uint32_t blocks, uint32_t bad)
{
    const uint64_t good = excess(blocks, (uint64_t)layout->ring_blocks + bad);
    const uint64_t usable = excess(good, RESERVE_BLOCKS + HEADS + spare_blocks(layout, good));
    return excess(usable * space_per_block(layout), (uint64_t)blocks * TABLE_BYTES_PER_BLOCK);
}
