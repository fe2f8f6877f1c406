#include "fs/posix/info.h"

#include "fs/posix/reclaim.h"

enum { NEW_FILE_RECORDS = 2, NEW_FILE_BYTES_MAX = 896, EMPTY_FILE_BYTES = 72 };

/* How much incompressible data fits in this much charge, even if each extent ends up in two pieces. */
static uint64_t data_that_fits(const struct layout *layout, uint64_t charge)
{
    const uint32_t overhead = record_overhead(layout_is_encrypted(layout));
    const uint64_t extents = excess(charge, NEW_FILE_BYTES_MAX + NEW_FILE_RECORDS * overhead) /
                             (layout->extent_max + 2 * overhead);
    return excess(extents, 1) * layout->extent_max;
}

/* The charge that can be added once all that is due has been done. */
static uint64_t charge_available(const struct tephra *fs, const struct reclaimable *due)
{
    const uint64_t owed = WITH_SNAPSHOTS ? due->owed : 0;
    return excess(store_capacity(fs->store), excess(fs->state->totals->used + owed, due->charge));
}

void volume_charges_as_bytes(struct tephra *fs, uint64_t *charges, size_t count)
{
    if (!WITH_SNAPSHOTS)
        return;
    const struct reclaimable due = volume_measure_reclaimable(fs);
    const struct layout *layout = fs->state->layout;
    const uint64_t available = charge_available(fs, &due);
    for (size_t i = 0; i < count; i++)
        charges[i] = data_that_fits(layout, available + charges[i]) - data_that_fits(layout, available);
}

void tephra_statfs(struct tephra *fs, struct tephra_statfs *statfs)
{
    const struct reclaimable deleted = volume_measure_reclaimable(volume_has_parent(fs) ? fs->parent : fs);
    const struct layout *layout = fs->state->layout;
    const uint64_t capacity = store_capacity(fs->store), available = charge_available(fs, &deleted);
    const uint32_t empty_file =
        EMPTY_FILE_BYTES + NEW_FILE_RECORDS * record_overhead(layout_is_encrypted(layout));
    *statfs = (struct tephra_statfs){
        .total_bytes = data_that_fits(layout, capacity),
        .free_bytes = data_that_fits(layout, available),
        .files =
            excess(fs->state->totals->records_of_kind[KIND_INODE], deleted.inodes) + available / empty_file,
        .free_files = available / empty_file,
        .io_size = layout->extent_max,
    };
}

void tephra_info(const struct tephra *fs, struct tephra_info *info)
{
    store_info(fs->store, info);
    info->read_only |= view_is_snapshot(&fs->view);
    info->compression = fs->codec == CODEC_ZSTD      ? TEPHRA_COMPRESS_ZSTD
                        : fs->codec == CODEC_DEFLATE ? TEPHRA_COMPRESS_ZLIB
                                                     : TEPHRA_COMPRESS_NONE;
}

int tephra_block_info(const struct tephra *fs, uint32_t block, struct tephra_block_info *info)
{
    return store_block_info(fs->store, block, info);
}
