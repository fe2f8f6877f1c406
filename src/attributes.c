/* Requests about an inode's attributes, a link's target and the volume's space. */
#include <errno.h>
#include <unistd.h>

#include "src/browse.h"
#include "src/handlers.h"
#include "src/holes.h"

enum { STATFS_BLOCK_SIZE = 4096 };

/* tephractl reaches the daemon by opening the root, which the kernel allows only if it has attributes. So a
 * damaged root is given some, which are not cached, and which let in only the user who mounted it. */
static void reply_damaged_root(fuse_req_t request)
{
    const struct stat stand_in = {.st_ino = TEPHRA_ROOT,
                                  .st_mode = S_IFDIR | S_IRWXU,
                                  .st_nlink = 1,
                                  .st_uid = getuid(),
                                  .st_gid = getgid()};
    fuse_reply_attr(request, &stand_in, 0);
}

static void on_getattr(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *file)
{
    (void)file;
    struct tephra_stat stat;
    const int result = BROWSE(getattr, mount_of(request), ino, &stat);
    if (result == 0 && zero_pages_may_hide_all(&mount_of(request)->zero_pages, &stat))
        holes_reply_attributes(request, ino);
    else if (ino == TEPHRA_ROOT && (result == -EIO || result == -ESTALE))
        reply_damaged_root(request);
    else
        reply_attributes(request, result, &stat);
}

static unsigned attributes_to_set(int fuse_flags)
{
    static const struct {
        int given, unless;
        enum tephra_attribute attribute;
    } meanings[] = {
        {FUSE_SET_ATTR_MODE, 0, TEPHRA_SET_MODE},
        {FUSE_SET_ATTR_UID, 0, TEPHRA_SET_UID},
        {FUSE_SET_ATTR_GID, 0, TEPHRA_SET_GID},
        {FUSE_SET_ATTR_SIZE, 0, TEPHRA_SET_SIZE},
        {FUSE_SET_ATTR_ATIME, FUSE_SET_ATTR_ATIME_NOW, TEPHRA_SET_ATIME},
        {FUSE_SET_ATTR_MTIME, FUSE_SET_ATTR_MTIME_NOW, TEPHRA_SET_MTIME},
        {FUSE_SET_ATTR_ATIME_NOW, 0, TEPHRA_SET_ATIME_NOW},
        {FUSE_SET_ATTR_MTIME_NOW, 0, TEPHRA_SET_MTIME_NOW},
    };
    unsigned which = 0;
    for (size_t i = 0; i < sizeof meanings / sizeof *meanings; i++)
        if (fuse_flags & meanings[i].given && !(fuse_flags & meanings[i].unless))
            which |= meanings[i].attribute;
    return which;
}

static struct tephra_time time_of(struct timespec time)
{
    return (struct tephra_time){.seconds = time.tv_sec, .nanoseconds = (uint32_t)time.tv_nsec};
}

static void on_setattr(fuse_req_t request, fuse_ino_t ino, struct stat *given, int flags,
                       struct fuse_file_info *file)
{
    (void)file;
    const struct tephra_stat values = {.mode = given->st_mode & ALLPERMS,
                                       .uid = given->st_uid,
                                       .gid = given->st_gid,
                                       .size = (uint64_t)given->st_size,
                                       .atime = time_of(given->st_atim),
                                       .mtime = time_of(given->st_mtim)};
    struct tephra_stat stat;
    int result = flags & FUSE_SET_ATTR_SIZE ? holes_note_cut(mount_of(request), ino, values.size) : 0;
    if (result == 0)
        result = tephra_setattr(fs_of(request), ino, attributes_to_set(flags), &values, &stat);
    RECORD(volume_of(request), result, .kind = CALL_SETATTR, .ino = ino, .flags = attributes_to_set(flags),
           .values = values);
    reply_attributes(request, durability_settle_file(&mount_of(request)->durability, ino, result), &stat);
}

static void on_readlink(fuse_req_t request, fuse_ino_t ino)
{
    char target[TEPHRA_TARGET_MAX + 1];
    int result = BROWSE(readlink, mount_of(request), ino, target);
    if (result < 0)
        reply_status(request, result);
    else
        fuse_reply_readlink(request, target);
}

static void on_statfs(fuse_req_t request, fuse_ino_t ino)
{
    (void)ino;
    struct tephra_statfs space;
    tephra_statfs(fs_of(request), &space);
    const struct statvfs reply = {.f_bsize = STATFS_BLOCK_SIZE,
                                  .f_frsize = STATFS_BLOCK_SIZE,
                                  .f_blocks = space.total_bytes / STATFS_BLOCK_SIZE,
                                  .f_bfree = space.free_bytes / STATFS_BLOCK_SIZE,
                                  .f_bavail = space.free_bytes / STATFS_BLOCK_SIZE,
                                  .f_files = space.files,
                                  .f_ffree = space.free_files,
                                  .f_namemax = TEPHRA_NAME_MAX};
    fuse_reply_statfs(request, &reply);
}

void handle_attributes(struct fuse_lowlevel_ops *table)
{
    table->getattr = on_getattr;
    table->setattr = on_setattr;
    table->readlink = on_readlink;
    table->statfs = on_statfs;
}
