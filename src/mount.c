#include "src/mount.h"

#include <stdlib.h>
#include <sys/sysmacros.h>

enum { STAT_BLOCK_SIZE = 512, LEAST_SCRATCH = 4096 };

char *mount_scratch(struct mount *mount, size_t size)
{
    if (mount->scratch && size <= mount->scratch_size)
        return mount->scratch;
    free(mount->scratch);
    mount->scratch_size = size > LEAST_SCRATCH ? size : LEAST_SCRATCH;
    mount->scratch = malloc(mount->scratch_size);
    return mount->scratch;
}

static struct timespec timespec_of(struct tephra_time time)
{
    return (struct timespec){.tv_sec = (time_t)time.seconds, .tv_nsec = (long)time.nanoseconds};
}

/* The kernel takes no other number than 0 for the root. */
uint32_t mount_generation(const struct mount *mount, tephra_ino ino)
{
    return ino == TEPHRA_ROOT ? 0 : mount->generation;
}

/* The directory .snapshots, and those in it, go without the kernel's knowledge. */
static bool may_vanish(uint64_t node)
{
    return !node_is_live(node) && (node_is_snapshots(node) || node_ino(node) == TEPHRA_ROOT);
}

struct fuse_entry_param mount_entry(const struct mount *mount, const struct tephra_stat *stat)
{
    const struct stat attributes = {
        .st_ino = MOUNT_NUMBER(mount, stat->ino),
        .st_mode = stat->mode,
        .st_nlink = stat->links,
        .st_uid = stat->uid,
        .st_gid = stat->gid,
        .st_rdev = makedev(stat->device_major, stat->device_minor),
        .st_size = (off_t)stat->size,
        .st_blksize = (blksize_t)mount->io_size,
        .st_blocks = (blkcnt_t)((stat->allocated + STAT_BLOCK_SIZE - 1) / STAT_BLOCK_SIZE),
        .st_atim = timespec_of(stat->atime),
        .st_mtim = timespec_of(stat->mtime),
        .st_ctim = timespec_of(stat->ctime),
    };
    return (struct fuse_entry_param){
        .ino = stat->ino,
        .generation = mount_generation(mount, stat->ino),
        .attr = attributes,
        .attr_timeout = zero_pages_may_hide_all(&mount->zero_pages, stat) ? 0 : CACHE_SECONDS,
        .entry_timeout = may_vanish(stat->ino) ? 0 : CACHE_SECONDS};
}

void reply_status(fuse_req_t request, int result)
{
    fuse_reply_err(request, result < 0 ? -result : 0);
}

void reply_attributes(fuse_req_t request, int result, const struct tephra_stat *stat)
{
    if (result < 0) {
        reply_status(request, result);
        return;
    }
    const struct fuse_entry_param entry = mount_entry(mount_of(request), stat);
    fuse_reply_attr(request, &entry.attr, entry.attr_timeout);
}

bool reply_entry(fuse_req_t request, int result, const struct tephra_stat *stat,
                 const struct fuse_file_info *file)
{
    struct mount *mount = mount_of(request);
    if (result >= 0)
        result = references_add(&mount->references, stat->ino);
    if (result < 0) {
        reply_status(request, result);
        return false;
    }
    const struct fuse_entry_param entry = mount_entry(mount, stat);
    const bool is_taken =
        (file ? fuse_reply_create(request, &entry, file) : fuse_reply_entry(request, &entry)) == 0;
    if (!is_taken)
        (void)references_forget(&mount->references, stat->ino, 1);
    return is_taken;
}
