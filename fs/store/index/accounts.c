#include "fs/store/index/accounts.h"

#include "fs/format/frame.h"

enum {
    /* Recovery from a cut needs two free blocks: one for the new log and one to clean into. The cut forfeits
     * the unwritten parts of the two heads, under a block each, and a victim's copies. Blocks are free only
     * whole, so a reserve of 4 leaves at least 2. */
    RESERVE_BLOCKS = 4,
    HEADS = 2, /* Their garbage is out of the cleaner's reach. */
    TABLE_BYTES_PER_BLOCK = 8,
    BAD_BLOCKS_ONE_IN = 50,
};

void accounts_replace(struct accounts *accounts, const struct pointer *old, const struct entry *entry)
{
    struct totals *totals = &accounts->totals;
    const bool exists = entry->pointer.block != BLOCK_NONE, existed = old->block != BLOCK_NONE;
    blocks_add_live(accounts->blocks, &entry->pointer);
    blocks_drop_live(accounts->blocks, old);
    if (!WITH_WRITING) /* A reader needs only the live bytes, which tell where a later log would be. */
        return;
    bool covered = deduct(&totals->used, record_charge(accounts->layout, old));
    covered &= deduct(&totals->records, existed);
    totals->used += record_charge(accounts->layout, &entry->pointer);
    totals->records += exists;
    if (entry->key.kind < KINDS_COUNTED) {
        covered &= deduct(&totals->records_of_kind[entry->key.kind], existed && !is_whiteout(old));
        totals->records_of_kind[entry->key.kind] += exists && !is_whiteout(&entry->pointer);
    }
    totals->next_object = max64(totals->next_object, entry->key.object + 1);
    accounts->blocks->miscounted |= !covered;
}

void accounts_replace_node(struct accounts *accounts, const struct pointer *old, const struct pointer *stored)
{
    blocks_drop_live(accounts->blocks, old);
    accounts->blocks->miscounted |= !deduct(&accounts->totals.node_bytes, old->length);
    blocks_add_live(accounts->blocks, stored);
    accounts->totals.node_bytes += stored->length;
}

uint32_t capacity_per_block(const struct layout *layout)
{
    const uint32_t frames = (layout->block_size + layout->frame_max - 1) / layout->frame_max;
    return layout->block_size - HEADER_SIZE - layout->extent_max -
           frames * (FRAME_PREFIX_SIZE + FRAME_FIELDS_MAX + frame_mac_fields_size(layout)) -
           (frames - 1) * layout->page_size;
}

uint64_t capacity_reserve(const struct layout *layout, uint32_t blocks)
{
    return (uint64_t)RESERVE_BLOCKS * layout->block_size + (uint64_t)blocks * TABLE_BYTES_PER_BLOCK;
}

/* NAND keeps blocks spare for those that will go bad. The spares also pay for freeing a victim in a hurry,
 * which costs the padding of two frames, so chips with much padding get more. */
static uint64_t spare_blocks(const struct layout *layout, uint64_t blocks)
{
    if (layout->geometry.type == TEPHRA_NOR)
        return 0;
    const uint64_t padding = 2 * (uint64_t)layout->pair_bytes + layout->page_size;
    return max64(blocks / BAD_BLOCKS_ONE_IN, blocks * padding / layout->block_size) + 1;
}

uint64_t capacity_of(const struct layout *layout, uint32_t blocks, uint32_t bad)
{
    const uint64_t good = excess(blocks, (uint64_t)layout->ring_blocks + bad);
    const uint64_t usable = excess(good, RESERVE_BLOCKS + HEADS + spare_blocks(layout, good));
    return excess(usable * capacity_per_block(layout), (uint64_t)blocks * TABLE_BYTES_PER_BLOCK);
}
