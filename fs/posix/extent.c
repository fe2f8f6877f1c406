#include "fs/posix/extent.h"

#include "fs/posix/orphan.h"

int extent_after(struct tephra *fs, tephra_ino ino, uint64_t offset, uint64_t until, struct extent *extent)
{
    struct entry entry;
    const struct key from = key_of(ino, KIND_DATA, offset + 1);
    const int status = view_has_versions(&fs->view)
                           ? view_seek(&fs->view, from,
                                       key_of(ino, KIND_DATA, until + fs->state->layout->extent_span), &entry)
                           : store_next(fs->store, from, &entry);
    if (status < 0)
        return status == -ENOENT ? 0 : status;
    return extent_of(fs->state->layout, &entry, extent) ? 1 : volume_malformed(fs, &entry.key);
}

static int read_whole(struct tephra *fs, const struct entry *entry, uint8_t *data)
{
    const struct pointer *pointer = &entry->pointer;
    int status = store_read(fs->store, entry, pointer->codec == CODEC_NONE ? data : fs->record);
    if (status == 0 && pointer->codec != CODEC_NONE)
        status =
            codec_decompress(&fs->codecs, pointer->codec, fs->record, pointer->length, data, pointer->size);
    if (status == -EOPNOTSUPP)
        host_log(&fs->host, TEPHRA_ERROR, "inode %" PRIu64 " is compressed with %s, which this build lacks",
                 entry->key.object, pointer->codec == CODEC_ZSTD ? "zstd" : "zlib");
    return status == -EBADMSG ? volume_malformed(fs, &entry->key) : status;
}

int extent_read(struct tephra *fs, const struct extent *extent, uint64_t from, uint64_t to, uint8_t *data)
{
    if (from == extent->start && to == extent->end)
        return read_whole(fs, &extent->entry, data);
    if (key_compare(&fs->decoded_key, &extent->entry.key) != 0 || fs->decoded_commits != fs->state->commits) {
        fs->decoded_commits = fs->state->commits;
        fs->decoded_key = KEY_FIRST;
        const int status = read_whole(fs, &extent->entry, fs->decoded);
        if (status < 0)
            return status;
        fs->decoded_key = extent->entry.key;
    }
    memcpy(data, fs->decoded + (from - extent->start), (size_t)(to - from));
    return 0;
}

/* How many of `size` bytes to take: up to about `wanted`, ending on a multiple of extent_max, or else all. */
static uint32_t aligned_size(const struct layout *layout, uint64_t start, uint64_t size, uint32_t wanted)
{
    const uint32_t unit = layout->extent_max, skew = (uint32_t)(start % unit);
    return (uint32_t)min64(size, max32(1, wanted / unit) * unit - skew);
}

static bool worth_compressing(const struct tephra *fs, uint64_t start, const uint8_t *data, uint64_t size)
{
    return fs->codec != CODEC_NONE && codec_is_built(fs->codec) &&
           looks_compressible(data, aligned_size(fs->state->layout, start, size, 0));
}

static uint32_t guessed_size(const struct tephra *fs, uint64_t start, uint64_t size)
{
    /* A little more than the guess is worth a try, if that saves a small last extent. */
    return size <= fs->span_guess ? (uint32_t)size
                                  : aligned_size(fs->state->layout, start, size, fs->span_guess);
}

uint32_t extent_likely_size(const struct tephra *fs, uint64_t start, const uint8_t *data, uint64_t size)
{
    return worth_compressing(fs, start, data, size) ? guessed_size(fs, start, size)
                                                    : aligned_size(fs->state->layout, start, size, 0);
}

void extent_put_plain(struct transaction *transaction, tephra_ino ino, uint64_t start, const uint8_t *data,
                      uint32_t size)
{
    transaction_put_coded(transaction, key_of(ino, KIND_DATA, start + size), data, size, CODEC_NONE, size);
}

/* A compressor cannot be asked to fill so many bytes, so this guesses from the last ratio and, if the result
 * is too long, tries again with less. Returns the size taken, or 0 if it does not pay. */
static uint32_t put_compressed(struct tephra *fs, struct transaction *transaction, tephra_ino ino,
                               uint64_t start, const uint8_t *data, uint64_t size)
{
    const struct layout *layout = fs->state->layout;
    const uint32_t unit = layout->extent_max;
    const struct writer out = transaction_value(transaction);
    for (uint32_t taken = guessed_size(fs, start, size);;) {
        const uint32_t room = min32(taken - taken / 8, (uint32_t)(out.end - out.start));
        const uint32_t length = codec_compress(&fs->codecs, fs->codec, data, taken, out.start, room);
        if (taken >= unit / 2)
            fs->span_guess = (uint32_t)clamp64(
                (uint64_t)taken * (unit - unit / 16) / (length ? length : taken), unit, layout->extent_span);
        if (length > 0 && length <= unit) {
            transaction_put_coded(transaction, key_of(ino, KIND_DATA, start + taken), out.start, length,
                                  (uint8_t)fs->codec, taken);
            return taken;
        }
        const uint32_t less = aligned_size(layout, start, size, min32(fs->span_guess, taken - 1));
        if (less >= taken)
            return 0;
        taken = less;
    }
}

uint32_t extent_put(struct tephra *fs, struct transaction *transaction, tephra_ino ino, uint64_t start,
                    const uint8_t *data, uint64_t size)
{
    uint32_t taken = worth_compressing(fs, start, data, size)
                         ? put_compressed(fs, transaction, ino, start, data, size)
                         : 0;
    if (taken == 0) {
        taken = aligned_size(fs->state->layout, start, size, 0);
        extent_put_plain(transaction, ino, start, data, taken);
    }
    return taken;
}

void extents_put(struct tephra *fs, struct transaction *transaction, tephra_ino ino, uint64_t start,
                 const uint8_t *data, uint64_t size)
{
    for (uint64_t done = 0; done < size;)
        done += extent_put(fs, transaction, ino, start + done, data + done, size - done);
}

int extents_end_at_size(struct tephra *fs, const struct inode *inode)
{
    const uint64_t size = inode->stat.size;
    struct extent extent;
    int status = view_has_versions(&fs->view) ? orphan_is_listed(fs, inode->stat.ino) : 0;
    if (status == 0)
        status = extent_after(fs, inode->stat.ino, size, size, &extent);
    if (status <= 0)
        return status;
    status = orphan_trim(fs, inode);
    if (status < 0)
        return status;
    /* Only one that straddles the size can be left. */
    status = extent_after(fs, inode->stat.ino, size, size, &extent);
    if (status <= 0)
        return status;
    status = extent_read(fs, &extent, extent.start, size, fs->region);
    if (status < 0)
        return status;
    struct transaction *transaction = store_begin(fs->store);
    transaction_delete(transaction, extent.entry.key);
    extents_put(fs, transaction, inode->stat.ino, extent.start, fs->region, size - extent.start);
    return inode_commit(fs, transaction, inode, STORE_ADD);
}

int extents_measure(struct tephra *fs, tephra_ino ino, uint64_t from, uint64_t to, uint64_t *bytes)
{
    for (*bytes = 0; from < to;) {
        struct extent extent;
        const int found = extent_after(fs, ino, from, to, &extent);
        if (found <= 0)
            return found;
        *bytes += excess(min64(extent.end, to), max64(extent.start, from));
        from = extent.end;
    }
    return 0;
}
