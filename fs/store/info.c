/* What a store tells of itself. */
#include "fs/store/core.h"

const struct store_state *store_state(const struct store *store)
{
    return &store->state;
}

uint64_t store_capacity(const struct store *store)
{
    const bool has_stand_in = blocks_holds_data(&store->blocks, store->ring.newest);
    return capacity_of(&store->media.layout, store->blocks.count, store->blocks.bad + has_stand_in);
}

void store_note_damage(struct store *store)
{
    store->media.damaged = true;
}

static void add_wear(const struct blocks *blocks, struct tephra_info *info)
{
    info->erase_min = UINT32_MAX;
    for (block_number block = 0; block < blocks->count; block++) {
        if (blocks_has(blocks, block, BLOCK_BAD | BLOCK_FAILING)) {
            info->bad_blocks++;
            continue;
        }
        const uint32_t erases = blocks->table[block].erases;
        info->erase_min = min32(info->erase_min, erases);
        info->erase_max = max32(info->erase_max, erases);
        info->erase_total += erases;
    }
}

void store_info(const struct store *store, struct tephra_info *info)
{
    const struct media *media = &store->media;
    *info = (struct tephra_info){
        .format_version = FORMAT_VERSION,
        .compatible_features = media->identity.features.compatible,
        .read_only_features = media->identity.features.read_only,
        .incompatible_features = media->identity.features.incompatible,
        .geometry = media->layout.geometry,
        .block_size = media->layout.block_size,
        .block_count = store->blocks.count + media->skips.count,
        .free_blocks = store->blocks.free,
        .bad_blocks = media->skips.count,
        .capacity = store_capacity(store),
        .used = store->state.totals->used,
        .bytes_written = store->found.facts.bytes_written,
        .bytes_compressed = store->found.facts.bytes_compressed,
        .bytes_programmed = media->bytes_programmed,
        .mounts = store->found.facts.mounts,
        .unopened = store->found.anchor.unopened,
        .read_only = store->state.read_only,
        .damaged = media->damaged,
    };
    info->geometry.block_count = info->block_count * (info->block_size / info->geometry.block_size);
    memcpy(info->uuid, media->identity.uuid, sizeof info->uuid);
    memcpy(info->label, store->found.facts.label, sizeof info->label);
    add_wear(&store->blocks, info);
}

static enum tephra_block_use use_of(const struct blocks *blocks, block_number block)
{
    if (blocks_has(blocks, block, BLOCK_BAD | BLOCK_FAILING))
        return TEPHRA_BLOCK_BAD;
    if (block < blocks->ring_blocks || blocks_has(blocks, block, BLOCK_STAND_IN))
        return TEPHRA_BLOCK_ANCHOR;
    if (blocks_has(blocks, block, BLOCK_IN_LOG))
        return TEPHRA_BLOCK_LOG;
    return blocks->table[block].live > 0 ? TEPHRA_BLOCK_DATA : TEPHRA_BLOCK_FREE;
}

int store_block_info(const struct store *store, physical_block block, struct tephra_block_info *info)
{
    const block_number number = media_number(&store->media, block);
    if (number == BLOCK_NONE && block != BLOCK_NONE) {
        *info = (struct tephra_block_info){.use = TEPHRA_BLOCK_BAD};
        return 0;
    }
    if (number >= store->blocks.count)
        return -EINVAL;
    const struct block *entry = &store->blocks.table[number];
    *info = (struct tephra_block_info){use_of(&store->blocks, number),
                                       min32(entry->live, store->media.layout.block_size), entry->erases};
    return 0;
}
