/* Requests that open and close files. */
#include "src/files.h"

#include <errno.h>

#include "src/flags.h"
#include "src/handlers.h"

struct open_writer *files_writer(const struct fuse_file_info *file)
{
    return (struct open_writer *)(uintptr_t)file->fh; /* NOLINT(performance-no-int-to-ptr) */
}

int files_open(struct mount *mount, tephra_ino ino, struct fuse_file_info *file)
{
    file->keep_cache = true;
    if ((file->flags & O_ACCMODE) == O_RDONLY) {
        file->noflush = true;
        return 0;
    }
    if (mount->write_state.is_read_only)
        return -EROFS;
    struct open_writer *writer;
    const int result = durability_open(&mount->durability, ino, &writer);
    file->fh = (uintptr_t)writer;
    return result;
}

void files_release(struct mount *mount, const struct fuse_file_info *file)
{
    durability_release(&mount->durability, files_writer(file));
}

static void on_open(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *file)
{
    struct mount *mount = mount_of(request);
    int result = (file->flags & O_ACCMODE) == O_RDONLY ? 0 : flags_admit_writer(mount, ino, file);
    if (result == 0)
        result = files_open(mount, ino, file);
    if (result < 0)
        reply_status(request, result);
    else if (fuse_reply_open(request, file) < 0)
        files_release(mount, file);
}

/* Each close of a descriptor waits for this. After ENOSYS the kernel sends no more. */
static void on_flush(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *file)
{
    (void)ino;
    struct durability *durability = &mount_of(request)->durability;
    reply_status(request, durability_needs_closes(durability)
                              ? durability_close(durability, files_writer(file))
                              : -ENOSYS);
}

static void on_release(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *file)
{
    (void)ino;
    files_release(mount_of(request), file);
    reply_status(request, 0);
}

void handle_files(struct fuse_lowlevel_ops *table)
{
    table->open = on_open;
    table->flush = on_flush;
    table->release = on_release;
}
