/* Requests about the contents of files. */
#include <errno.h>
#include <unistd.h>

#include "src/files.h"
#include "src/handlers.h"
#include "src/holes.h"

static void on_read(fuse_req_t request, fuse_ino_t ino, size_t size, off_t offset,
                    struct fuse_file_info *file)
{
    (void)file;
    char *data = mount_scratch(mount_of(request), size);
    int64_t length = data ? tephra_read(fs_of(request), ino, (uint64_t)offset, data, size) : -ENOMEM;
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
    length = durability_settle_write(&mount_of(request)->durability, files_writer(file), length);
    if (length < 0)
        reply_status(request, length);
    else
        fuse_reply_write(request, (size_t)length);
}

/* There is one log, so syncing any file or directory syncs them all. sync(2) arrives here too. */
static void on_fsync(fuse_req_t request, fuse_ino_t ino, int data_only, struct fuse_file_info *file)
{
    (void)ino, (void)data_only, (void)file;
    reply_status(request, tephra_sync(fs_of(request)));
}

static int punch(struct mount *mount, tephra_ino ino, uint64_t offset, uint64_t length)
{
    int result = holes_note_cut(mount, ino, offset);
    if (result == 0)
        result = holes_note_cut(mount, ino, offset + length);
    return result < 0 ? result : tephra_punch(mount->volume.fs, ino, offset, length);
}

/* Nothing is written in place, so space cannot be set aside for a range: only holes can be punched. */
static void on_fallocate(fuse_req_t request, fuse_ino_t ino, int mode, off_t offset, off_t length,
                         struct fuse_file_info *file)
{
    (void)file;
    int result = -EOPNOTSUPP;
    if (mode == (FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE))
        result = punch(mount_of(request), ino, (uint64_t)offset, (uint64_t)length);
    reply_status(request, durability_settle_file(&mount_of(request)->durability, ino, result));
}

void handle_data(struct fuse_lowlevel_ops *table)
{
    table->read = on_read;
    table->write = on_write;
    table->fsync = on_fsync;
    table->fsyncdir = on_fsync;
    table->fallocate = on_fallocate;
}
