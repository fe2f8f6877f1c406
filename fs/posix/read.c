/* Reading a file, and finding its holes. */
#include "fs/posix/extent.h"

int64_t tephra_read(struct tephra *fs, tephra_ino ino, uint64_t offset, void *data, size_t length)
{
    struct inode inode;
    int status = inode_get_file(fs, ino, &inode);
    if (status < 0)
        return volume_result(fs, status);
    const uint64_t end = offset + min64(length, excess(inode.stat.size, offset));
    if (WITH_QUEUE && fs->queueing && fs->state->read_ahead > 0 && offset < end)
        read_ahead_note(&fs->queueing->read_ahead, &fs->view, ino, offset, end, inode.stat.size);
    for (uint64_t at = offset; at < end;) {
        uint8_t *const out = (uint8_t *)data + (at - offset);
        struct extent extent;
        status = extent_after(fs, ino, at, end, &extent);
        if (status < 0)
            return volume_result(fs, status);
        const bool in_hole = status == 0 || extent.start > at;
        const uint64_t stop = status == 0 ? end : min64(end, in_hole ? extent.start : extent.end);
        if (in_hole)
            memset(out, 0, (size_t)(stop - at));
        else if ((status = extent_read(fs, &extent, at, stop, out)) < 0)
            return volume_result(fs, status);
        at = stop;
    }
    return (int64_t)(end - offset);
}

int64_t tephra_seek(struct tephra *fs, tephra_ino ino, uint64_t offset, enum tephra_whence whence)
{
    struct inode inode;
    const int status = inode_get_file(fs, ino, &inode);
    if (status < 0)
        return volume_result(fs, status);
    const uint64_t size = inode.stat.size;
    if (offset >= size)
        return -ENXIO;
    if (whence == TEPHRA_SEEK_HOLE && inode.stat.allocated == size)
        return (int64_t)size;
    while (offset < size) {
        struct extent extent;
        const int found = extent_after(fs, ino, offset, size, &extent);
        if (found < 0)
            return volume_result(fs, found);
        if (whence == TEPHRA_SEEK_DATA)
            return found && extent.start < size ? (int64_t)max64(offset, extent.start) : -ENXIO;
        if (!found || extent.start > offset)
            return (int64_t)offset;
        offset = extent.end;
    }
    return (int64_t)size;
}
