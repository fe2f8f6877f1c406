/* The calls that report on a whole volume, or look after it. */
#include "fs/posix/orphan.h"

enum { NEW_FILE_CHARGE_MAX = 1024, EMPTY_FILE_CHARGE = 200 };

/* The noise that fits in so much charge, even if each extent ends up in two pieces. */
static uint64_t data_that_fits(const struct layout *layout, uint64_t charge)
{
    const uint64_t extents = excess(charge, NEW_FILE_CHARGE_MAX) / (layout->extent_max + 2 * RECORD_CHARGE);
    return excess(extents, 1) * layout->extent_max;
}

void tephra_statfs(struct tephra *fs, struct tephra_statfs *statfs)
{
    const struct orphans_worth deleted = orphans_measure(fs);
    const struct layout *layout = volume_layout(fs);
    const struct space *space = &fs->store.journal.space;
    const uint64_t capacity = store_capacity(&fs->store),
                   available = excess(capacity, excess(space->used, deleted.charge));
    *statfs = (struct tephra_statfs){
        .total_bytes = data_that_fits(layout, capacity),
        .free_bytes = data_that_fits(layout, available),
        .files = excess(space->records_of_kind[KIND_INODE], deleted.inodes) + available / EMPTY_FILE_CHARGE,
        .free_files = available / EMPTY_FILE_CHARGE,
        .io_size = layout->extent_max,
    };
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

void tephra_info(const struct tephra *fs, struct tephra_info *info)
{
    const struct journal *journal = &fs->store.journal;
    const struct media *media = &journal->media;
    *info = (struct tephra_info){
        .format_version = FORMAT_VERSION,
        .compatible_features = media->identity.features.compatible,
        .read_only_features = media->identity.features.read_only,
        .incompatible_features = media->identity.features.incompatible,
        .compression = fs->codec == CODEC_ZSTD      ? TEPHRA_COMPRESS_ZSTD
                       : fs->codec == CODEC_DEFLATE ? TEPHRA_COMPRESS_ZLIB
                                                    : TEPHRA_COMPRESS_NONE,
        .geometry = media->layout.geometry,
        .block_size = media->layout.block_size,
        .block_count = journal->blocks.count + media->skips.count,
        .free_blocks = journal->blocks.free,
        .bad_blocks = media->skips.count,
        .capacity = store_capacity(&fs->store),
        .used = journal->space.used,
        .bytes_written = journal->facts.bytes_written,
        .bytes_compressed = journal->facts.bytes_compressed,
        .bytes_programmed = media->bytes_programmed,
        .mounts = journal->facts.mounts,
        .unopened = journal->anchor.unopened,
        .read_only = fs->store.read_only,
        .damaged = media->damaged,
    };
    info->geometry.block_count = info->block_count * (info->block_size / info->geometry.block_size);
    memcpy(info->uuid, media->identity.uuid, sizeof info->uuid);
    memcpy(info->label, journal->facts.label, sizeof info->label);
    add_wear(&journal->blocks, info);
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

int tephra_block_info(const struct tephra *fs, uint32_t block, struct tephra_block_info *info)
{
    const struct journal *journal = &fs->store.journal;
    const block_number number = media_number(&journal->media, block);
    if (number == BLOCK_NONE && block != BLOCK_NONE) {
        *info = (struct tephra_block_info){.use = TEPHRA_BLOCK_BAD};
        return 0;
    }
    if (number >= journal->blocks.count)
        return -EINVAL;
    const struct block *entry = &journal->blocks.table[number];
    *info = (struct tephra_block_info){use_of(&journal->blocks, number),
                                       min32(entry->live, journal->media.layout.block_size), entry->erases};
    return 0;
}

int tephra_scrub(struct tephra *fs, uint32_t *cursor, struct tephra_scrub_totals *totals)
{
    const struct blocks *blocks = &fs->store.journal.blocks;
    if (fs->store.read_only)
        return -EROFS;
    while (*cursor < blocks->count && blocks_has(blocks, *cursor, BLOCK_FREE | BLOCK_BAD))
        ++*cursor;
    if (*cursor >= blocks->count)
        return 0;
    const uint64_t lost = fs->store.cleaner.cold.damaged_records;
    const int moved = store_scrub(&fs->store, (*cursor)++);
    totals->blocks_read++;
    totals->blocks_moved += moved > 0;
    totals->records_lost += fs->store.cleaner.cold.damaged_records - lost;
    return moved < 0 ? moved : 1;
}

int64_t tephra_grow(struct tephra *fs)
{
    const struct journal *journal = &fs->store.journal;
    const uint32_t before = journal->blocks.count;
    if (fs->store.read_only)
        return -EROFS;
    const int status = media_block_count(&journal->media) > before ? store_grow(&fs->store) : 0;
    return status < 0 ? volume_result(fs, status) : (int64_t)journal->blocks.count - before;
}
