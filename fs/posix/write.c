/* Writing to a file: a run of small transactions, each with some leading part of the data and the inode. */
#include "fs/posix/extent.h"
#include "fs/posix/reclaim.h"

enum { TINY_EXTENT = 64, ROOM_FOR_ENTRIES = 160 };

struct step {
    struct tephra *fs;
    struct transaction *transaction;
    const struct inode *inode;
    uint64_t at;
    const uint8_t *data;
    uint64_t size;     /* Of all the data that is left... */
    uint64_t taken;    /* ...and of what this step writes. */
    uint64_t replaced; /* How much of that was not a hole. */
};

/* Puts one extent. It is halved if that fills the end of a block, which would otherwise go to waste. */
static void fill_hole(struct step *step)
{
    const uint32_t unit = step->fs->state->layout->extent_max, room = store_block_room(step->fs->store);
    const tephra_ino ino = step->inode->stat.ino;
    const bool only_half_fits = room >= unit / 2 + ROOM_FOR_ENTRIES && room < unit + ROOM_FOR_ENTRIES &&
                                unit / 2 % step->fs->state->layout->page_size == 0;
    step->taken = extent_put(step->fs, step->transaction, ino, step->at, step->data, step->size);
    const struct pointer *put = &transaction_entry(step->transaction, 0)->pointer;
    if (only_half_fits && put->codec == CODEC_NONE && put->size == unit) {
        step->transaction = store_begin(step->fs->store);
        step->taken = unit / 2;
        extent_put_plain(step->transaction, ino, step->at, step->data, unit / 2);
    }
}

/* Finds the last run of extents from `from` to the end of the file, and returns how many it has. */
static int find_last_run(const struct step *step, uint64_t from, uint64_t *start)
{
    int count = 0;
    for (uint64_t at = from; at < step->at;) {
        struct extent extent;
        const int found = extent_after(step->fs, step->inode->stat.ino, at, step->at, &extent);
        if (found <= 0)
            return found;
        if (extent.start != at || count == TRANSACTION_DELETES_MAX)
            count = 0;
        if (extent.start >= from && count++ == 0)
            *start = extent.start;
        at = extent.end;
    }
    return count;
}

/* Small appends would leave a file in tiny extents. So an append is merged with the extent before it if that
 * is still in RAM, or fits the padding that a sync would write anyway; and with all the tiny ones before it
 * if it completes an extent. Returns whether to merge, and gives the offset to merge from. */
static int should_merge(const struct step *step, uint64_t *start)
{
    const struct layout *layout = step->fs->state->layout;
    const uint64_t boundary = step->at - step->at % layout->extent_max;
    struct extent last;
    int status = step->at > boundary
                     ? extent_after(step->fs, step->inode->stat.ino, step->at - 1, step->at, &last)
                     : 0;
    if (status <= 0 || last.start < boundary)
        return status < 0 ? status : 0;
    if (step->at + step->size >= boundary + layout->extent_max) {
        status = find_last_run(step, boundary, start);
        if (status < 0 || status > 1)
            return status;
    }
    *start = last.start;
    return store_is_unwritten(&last.entry) ||
           step->at - last.start + step->size <= max32(layout->page_size / 2, TINY_EXTENT);
}

static int merge(struct step *step, uint64_t start)
{
    struct tephra *fs = step->fs;
    const tephra_ino ino = step->inode->stat.ino;
    for (uint64_t at = start; at < step->at;) {
        struct extent extent;
        int status = extent_after(fs, ino, at, step->at, &extent);
        if (status <= 0 || extent.start != at || extent.end > step->at)
            return status < 0 ? status : -EUCLEAN;
        status = extent_read(fs, &extent, at, extent.end, fs->region + (at - start));
        if (status < 0)
            return status;
        transaction_delete(step->transaction, extent.entry.key);
        at = extent.end;
    }
    const uint32_t unit = fs->state->layout->extent_max, old = (uint32_t)(step->at - start);
    step->taken = min64(step->size, unit - step->at % unit);
    memcpy(fs->region + old, step->data, (size_t)step->taken);
    /* Compressing anew for every few bytes would cost far more time than it saves space. */
    if ((step->at + step->taken) % unit == 0 || step->taken >= old / 4)
        extents_put(fs, step->transaction, ino, start, fs->region, old + step->taken);
    else
        extent_put_plain(step->transaction, ino, start, fs->region, old + (uint32_t)step->taken);
    return 0;
}

static int append(struct step *step)
{
    uint64_t start = step->at;
    int status = should_merge(step, &start);
    if (status > 0 && (status = merge(step, start)) == 0)
        return 0;
    /* Unreadable data need not stop an append. */
    if (status < 0 && status != -EUCLEAN && status != -EOPNOTSUPP)
        return status;
    step->transaction = store_begin(step->fs->store);
    fill_hole(step);
    return 0;
}

/* Deletes the extents that the step will cover, starting with `*last`, which it moves on to the final one.
 * The step is stretched to the end of that extent if there is enough data. */
static int delete_covered(struct step *step, struct extent *last)
{
    const uint64_t limit = step->at + step->size;
    uint64_t end = step->at + extent_likely_size(step->fs, step->at, step->data, step->size);
    for (;;) {
        transaction_delete(step->transaction, last->entry.key);
        end = min64(max64(end, last->end), limit);
        step->replaced += excess(min64(last->end, end), max64(last->start, step->at));
        struct extent next;
        const int found =
            last->end < end ? extent_after(step->fs, step->inode->stat.ino, last->end, end, &next) : 0;
        if (found < 0)
            return found;
        if (!found || next.start >= end)
            break;
        if (transaction_count(step->transaction) == TRANSACTION_DELETES_MAX) {
            end = last->end;
            break;
        }
        *last = next;
    }
    step->taken = end - step->at;
    return 0;
}

/* What is left of the first and last extents is written again, together with the new data. */
static int overwrite(struct step *step, const struct extent *first)
{
    struct tephra *fs = step->fs;
    struct extent last = *first;
    int status = delete_covered(step, &last);
    const uint64_t end = step->at + step->taken;
    const uint64_t before = step->at - first->start,
                   after = excess(min64(last.end, step->inode->stat.size), end);
    if (status == 0 && before > 0)
        status = extent_read(fs, first, first->start, step->at, fs->region);
    if (status == 0 && after > 0)
        status = extent_read(fs, &last, end, end + after, fs->region + before + step->taken);
    if (status < 0)
        return status;
    const uint8_t *data = step->data;
    if (before + after > 0) {
        memcpy(fs->region + before, data, (size_t)step->taken);
        data = fs->region;
    }
    extents_put(fs, step->transaction, step->inode->stat.ino, first->start, data,
                before + step->taken + after);
    return 0;
}

static int build(struct step *step, bool first)
{
    const uint64_t size = step->inode->stat.size;
    if (first && step->at == size)
        return append(step);
    struct extent extent;
    const int found = step->at < size ? extent_after(step->fs, step->inode->stat.ino, step->at,
                                                     step->at + step->size, &extent)
                                      : 0;
    if (found < 0)
        return found;
    if (found && extent.start <= step->at)
        return overwrite(step, &extent);
    if (found)
        step->size = min64(step->size, extent.start - step->at);
    fill_hole(step);
    return 0;
}

static void count_bytes(const struct step *step)
{
    uint64_t stored = 0, size = 0;
    for (uint32_t i = 0; i < transaction_count(step->transaction); i++) {
        const struct entry *entry = transaction_entry(step->transaction, i);
        stored += entry->key.kind == KIND_DATA ? entry->pointer.length : 0;
        size += entry->key.kind == KIND_DATA ? entry->pointer.size : 0;
    }
    store_count_data(step->fs->store, step->taken, step->taken * stored / max64(size, 1));
}

/* Returns how much it wrote, and updates the inode. */
static int64_t write_some(struct tephra *fs, struct inode *inode, uint64_t at, const uint8_t *data,
                          uint64_t size, bool first)
{
    struct step step = {fs, store_begin(fs->store), inode, at, data, .size = size};
    int status = build(&step, first);
    if (status < 0)
        return status;
    inode->stat.size = max64(inode->stat.size, at + step.taken);
    inode->stat.allocated =
        min64(inode->stat.size, inode->stat.allocated + excess(step.taken, step.replaced));
    status = inode_commit(fs, step.transaction, inode, STORE_ADD);
    if (status < 0)
        return status;
    count_bytes(&step);
    return (int64_t)step.taken;
}

int64_t tephra_write(struct tephra *fs, tephra_ino ino, uint64_t offset, const void *data, size_t length)
{
    struct inode inode;
    int64_t status = volume_prepare(fs);
    if (status == 0)
        status = inode_get_file(fs, ino, &inode);
    if (status == 0)
        status = inode_check_flags(&inode, offset < inode.stat.size ? ANY_FLAG : TEPHRA_FLAG_IMMUTABLE);
    if (status != 0 || length == 0)
        return volume_result(fs, (int)status);
    if (offset >= TEPHRA_SIZE_MAX)
        return -EFBIG;
    const uint64_t size = min64(length, TEPHRA_SIZE_MAX - offset);
    if (offset + size > inode.stat.size)
        status = extents_end_at_size(fs, &inode);

    inode.stat.mtime = inode.stat.ctime = host_now(&fs->host);
    uint64_t done = 0;
    while (status == 0 && done < size) {
        status = write_some(fs, &inode, offset + done, (const uint8_t *)data + done, size - done, done == 0);
        if (status > 0) {
            done += (uint64_t)status;
            status = volume_prepare(fs);
        }
    }
    status = volume_result(fs, (int)status);
    return done > 0 ? (int64_t)done : status;
}
