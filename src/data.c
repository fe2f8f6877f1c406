/* Requests about the contents of files. */
#include <errno.h>
#include <unistd.h>

#include "src/browse.h"
#include "src/files.h"
#include "src/handlers.h"
#include "src/holes.h"
#include "src/stale_pages.h"

static void on_read(fuse_req_t request, fuse_ino_t ino, size_t size, off_t offset,
                    struct fuse_file_info *file)
{
    (void)file;
    char *data = mount_scratch(mount_of(request), size);
    int64_t length = data ? BROWSE(read, mount_of(request), ino, (uint64_t)offset, data, size) : -ENOMEM;
    const int result = length < 0
                           ? (int)length
                           : holes_note_read(mount_of(request), ino, (uint64_t)offset, data, (size_t)length);
    if (result < 0)
        reply_status(request, result);
    else
        fuse_reply_buf(request, data, (size_t)length);
}

static void on_write(fuse_req_t request, fuse_ino_t ino, const char *data, size_t size, off_t offset,
                     struct fuse_file_info *file)
{
    int length = (int)tephra_write(fs_of(request), ino, (uint64_t)offset, data, size);
    RECORD(volume_of(request), length, .kind = CALL_WRITE, .ino = ino, .offset = (uint64_t)offset,
           .data = data, .length = (uint64_t)length);
    length = durability_settle_write(&mount_of(request)->durability, files_writer(file), length);
    if (length == (int)size)
        fuse_reply_write(request, size);
    else
        stale_pages_reply(request, &(struct failed_write){.ino = ino,
                                                          .offset = (uint64_t)offset,
                                                          .size = size,
                                                          .result = length,
                                                          .is_writeback = file->writepage});
}

/* There is one log, so syncing any file or directory syncs them all. sync(2) arrives here too. */
static void on_fsync(fuse_req_t request, fuse_ino_t ino, int data_only, struct fuse_file_info *file)
{
    (void)ino, (void)data_only, (void)file;
    const int result = tephra_sync(fs_of(request));
    RECORD(volume_of(request), result, .kind = CALL_SYNC);
    reply_status(request, result);
}

static int allocate(struct mount *mount, tephra_ino ino, int mode, uint64_t offset, uint64_t length)
{
    if (mode & ~(FALLOC_FL_KEEP_SIZE | FALLOC_FL_PUNCH_HOLE | FALLOC_FL_ZERO_RANGE))
        return -EOPNOTSUPP;
    const bool makes_hole = mode & (FALLOC_FL_PUNCH_HOLE | FALLOC_FL_ZERO_RANGE);
    int result = makes_hole ? holes_note_cut(mount, ino, offset) : 0;
    if (result == 0 && makes_hole)
        result = holes_note_cut(mount, ino, offset + length);
    if (result < 0)
        return result;
    const bool punches = mode & FALLOC_FL_PUNCH_HOLE;
    const unsigned flags = (mode & FALLOC_FL_KEEP_SIZE ? TEPHRA_ALLOCATE_KEEP_SIZE : 0U) |
                           (mode & FALLOC_FL_ZERO_RANGE ? TEPHRA_ALLOCATE_ZERO : 0U);
    result = punches ? tephra_punch(mount->volume.fs, ino, offset, length)
                     : tephra_allocate(mount->volume.fs, ino, offset, length, flags);
    RECORD(&mount->volume, result, .kind = punches ? CALL_PUNCH : CALL_ALLOCATE, .ino = ino, .offset = offset,
           .length = length, .flags = flags);
    return result;
}

static void on_fallocate(fuse_req_t request, fuse_ino_t ino, int mode, off_t offset, off_t length,
                         struct fuse_file_info *file)
{
    (void)file;
    struct mount *mount = mount_of(request);
    const int allocated = allocate(mount, ino, mode, (uint64_t)offset, (uint64_t)length);
    const int result = durability_settle_file(&mount->durability, ino, allocated);

    /* The kernel drops the pages of a new hole only after a success, but a failure may have made part of it.
     */
    if (result < 0 && mode & (FALLOC_FL_PUNCH_HOLE | FALLOC_FL_ZERO_RANGE))
        stale_pages_reply(
            request, &(struct failed_write){
                         .ino = ino, .offset = (uint64_t)offset, .size = (uint64_t)length, .result = result});
    else
        reply_status(request, result);
}

void handle_data(struct fuse_lowlevel_ops *table)
{
    table->read = on_read;
    table->write = on_write;
    table->fsync = on_fsync;
    table->fsyncdir = on_fsync;
    table->fallocate = on_fallocate;
}
