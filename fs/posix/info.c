/* The calls that report on a whole volume. */
#include "fs/posix/orphan.h"

enum { NEW_FILE_CHARGE_MAX = 1024, EMPTY_FILE_CHARGE = 200 };

/* How much incompressible data fits in this much charge, even if each extent ends up in two pieces. */
static uint64_t data_that_fits(const struct layout *layout, uint64_t charge)
{
    const uint64_t extents = excess(charge, NEW_FILE_CHARGE_MAX) / (layout->extent_max + 2 * RECORD_CHARGE);
    return excess(extents, 1) * layout->extent_max;
}

void tephra_statfs(struct tephra *fs, struct tephra_statfs *statfs)
{
    const struct reclaimable deleted = orphans_measure(fs);
    const struct layout *layout = fs->state->layout;
    const uint64_t capacity = store_capacity(fs->store),
                   available = excess(capacity, excess(fs->state->totals->used, deleted.charge));
    *statfs = (struct tephra_statfs){
        .total_bytes = data_that_fits(layout, capacity),
        .free_bytes = data_that_fits(layout, available),
        .files = excess(fs->state->totals->records_of_kind[KIND_INODE], deleted.inodes) +
                 available / EMPTY_FILE_CHARGE,
        .free_files = available / EMPTY_FILE_CHARGE,
        .io_size = layout->extent_max,
    };
}

void tephra_info(const struct tephra *fs, struct tephra_info *info)
{
    store_info(fs->store, info);
    info->compression = fs->codec == CODEC_ZSTD      ? TEPHRA_COMPRESS_ZSTD
                        : fs->codec == CODEC_DEFLATE ? TEPHRA_COMPRESS_ZLIB
                                                     : TEPHRA_COMPRESS_NONE;
}

int tephra_block_info(const struct tephra *fs, uint32_t block, struct tephra_block_info *info)
{
    return store_block_info(fs->store, block, info);
}
