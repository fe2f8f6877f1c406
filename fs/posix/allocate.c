/* What fallocate does: punching a hole in a file, and making sure of room for a range of it. */
#include "fs/posix/extent.h"
#include "fs/posix/reclaim.h"

/* Puts the part of a deleted extent that stays, by way of `buffer`. */
static int keep(struct tephra *fs, struct transaction *transaction, const struct extent *extent,
                uint64_t from, uint64_t to, uint8_t *buffer)
{
    const int status = from < to ? extent_read(fs, extent, from, to, buffer) : 0;
    if (status == 0 && from < to)
        extents_put(fs, transaction, extent->entry.key.object, from, buffer, to - from);
    return status;
}

/* Deletes as many extents as one transaction takes, and moves *at past them. */
static int punch_some(struct tephra *fs, struct transaction *transaction, struct inode *inode, uint64_t *at,
                      uint64_t end)
{
    uint8_t *const second_buffer = fs->region + fs->state->layout->extent_span;
    for (bool first = true; *at < end && transaction_count(transaction) < TRANSACTION_DELETES_MAX;
         first = false) {
        struct extent extent;
        int status = extent_after(fs, inode->stat.ino, *at, end, &extent);
        if (status <= 0 || extent.start >= end) {
            *at = end;
            return status < 0 ? status : 0;
        }
        transaction_delete(transaction, extent.entry.key);
        inode->stat.allocated =
            excess(inode->stat.allocated, min64(extent.end, end) - max64(extent.start, *at));
        status = first ? keep(fs, transaction, &extent, extent.start, *at, fs->region) : 0;
        if (status == 0)
            status = keep(fs, transaction, &extent, end, min64(extent.end, inode->stat.size), second_buffer);
        if (status < 0)
            return status;
        *at = extent.end;
    }
    return 0;
}

/* Has the first transaction of a punch admitted with the whiteouts that the later ones will need. */
static int expect_rest(struct tephra *fs, struct transaction *transaction, tephra_ino ino, uint64_t at,
                       uint64_t end)
{
    struct deletion rest = {0};
    int status = at < end ? view_shares(&fs->view, ino) : 0;
    if (status > 0)
        status = view_measure_deletion(&fs->view, key_of(ino, KIND_DATA, at + 1),
                                       key_of(ino, KIND_DATA, end + 1), &(uint64_t){UINT64_MAX}, &rest);
    transaction_expect(transaction, deletion_charge(&rest));
    return status;
}

/* The last transaction also extends the file to `size`, so a short range changes whole or not at all. */
static int try_punch(struct tephra *fs, struct inode *inode, uint64_t offset, uint64_t length, uint64_t size)
{
    const uint64_t end = offset + min64(length, excess(inode->stat.size, offset));
    int status = size > inode->stat.size ? extents_end_at_size(fs, inode) : 0;
    inode->stat.mtime = inode->stat.ctime = host_now(&fs->host);
    /* What is left of a compressed extent may take more room than the whole did, so the first transaction
     * must fit. Later ones are always admitted, as the punch has freed much and must not stop half way. */
    enum purpose purpose = STORE_ADD;
    for (uint64_t at = offset; status == 0 && (at < end || size > inode->stat.size); purpose = STORE_FORCE) {
        struct transaction *transaction = store_begin(fs->store);
        status = punch_some(fs, transaction, inode, &at, end);
        if (WITH_SNAPSHOTS && status == 0 && purpose == STORE_ADD)
            status = expect_rest(fs, transaction, inode->stat.ino, at, end);
        if (at >= end)
            inode->stat.size = max64(inode->stat.size, size);
        if (status == 0)
            status = inode_commit(fs, transaction, inode, purpose);
    }
    return status;
}

static int punch(struct tephra *fs, struct inode *inode, uint64_t offset, uint64_t length, uint64_t size)
{
    int status = try_punch(fs, inode, offset, length, size);
    if (WITH_SNAPSHOTS && status == -ENOSPC && volume_reclaim_all(fs) &&
        (status = inode_get(fs, inode->stat.ino, inode)) == 0)
        status = try_punch(fs, inode, offset, length, size);
    return status;
}

int tephra_punch(struct tephra *fs, tephra_ino ino, uint64_t offset, uint64_t length)
{
    struct inode inode;
    int status = volume_prepare(fs);
    if (status == 0)
        status = inode_get_file(fs, ino, &inode);
    if (status == 0)
        status = inode_check_flags(&inode, ANY_FLAG);
    return volume_result(fs, status != 0 ? status : punch(fs, &inode, offset, length, 0));
}

/* -ENOSPC: data that does not compress would not fit in the holes of the range. */
static int check_room(struct tephra *fs, const struct inode *inode, uint64_t offset, uint64_t length)
{
    struct tephra_statfs statfs;
    tephra_statfs(fs, &statfs);
    if (length <= statfs.free_bytes)
        return 0;
    uint64_t filled;
    const int status =
        extents_measure(fs, inode->stat.ino, offset, min64(offset + length, inode->stat.size), &filled);
    return status == 0 && length - filled > statfs.free_bytes ? -ENOSPC : status;
}

int tephra_allocate(struct tephra *fs, tephra_ino ino, uint64_t offset, uint64_t length, unsigned flags)
{
    if (length == 0 || flags > (TEPHRA_ALLOCATE_KEEP_SIZE | TEPHRA_ALLOCATE_ZERO))
        return -EINVAL;
    if (length > excess(TEPHRA_SIZE_MAX, offset))
        return -EFBIG;
    struct inode inode;
    int status = volume_prepare(fs);
    if (status == 0)
        status = inode_get_file(fs, ino, &inode);
    if (status == 0)
        status = inode_check_flags(&inode, flags & TEPHRA_ALLOCATE_ZERO ? ANY_FLAG : TEPHRA_FLAG_IMMUTABLE);
    if (status == 0)
        status = check_room(fs, &inode, offset, length);
    if (status == 0)
        status = punch(fs, &inode, offset, flags & TEPHRA_ALLOCATE_ZERO ? length : 0,
                       flags & TEPHRA_ALLOCATE_KEEP_SIZE ? 0 : offset + length);
    return volume_result(fs, status);
}
