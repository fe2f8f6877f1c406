/* Requests that find, make, remove and move names. */
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/sysmacros.h>

#include "src/browse.h"
#include "src/files.h"
#include "src/handlers.h"

/* The kernel looks a name up before it removes it. So a file whose inode is damaged is found, with attributes
 * that are out of date at once: whatever asks for them gets the error. */
static void reply_damaged_entry(fuse_req_t request, fuse_ino_t directory, const char *name)
{
    struct references *references = &mount_of(request)->references;
    struct tephra_entry entry;
    if (BROWSE(lookup_entry, mount_of(request), directory, name, &entry) <= 0 ||
        references_add(references, entry.ino) < 0) {
        reply_status(request, -EIO);
        return;
    }
    const struct fuse_entry_param reply = {
        .ino = entry.ino,
        .generation = mount_generation(mount_of(request), entry.ino),
        .attr = {.st_ino = MOUNT_NUMBER(mount_of(request), entry.ino), .st_mode = entry.type, .st_nlink = 1}};
    if (fuse_reply_entry(request, &reply) < 0)
        references_forget(references, entry.ino, 1);
}

/* The kernel turns a file handle, as NFS uses, back into an inode by looking up "." in it, whatever its type.
 * Inode numbers are never reused, so a handle needs only the number and the volume's generation. */
static void reply_to_handle(fuse_req_t request, fuse_ino_t ino)
{
    struct tephra_stat stat;
    const int result = BROWSE(getattr, mount_of(request), ino, &stat);
    reply_entry(request, result == 0 && stat.links == 0 ? -ESTALE : result, &stat, NULL);
}

static void on_lookup(fuse_req_t request, fuse_ino_t directory, const char *name)
{
    if (strcmp(name, ".") == 0) {
        reply_to_handle(request, directory);
        return;
    }
    struct tephra_stat stat;
    int result = BROWSE(lookup, mount_of(request), directory, name, &stat);
    if (result == -ENOENT &&
        !browse_may_appear(directory, name)) /* Inode 0 lets the kernel remember that the name is absent. */
        fuse_reply_entry(request, &(struct fuse_entry_param){.entry_timeout = CACHE_SECONDS});
    else if (result == -EIO)
        reply_damaged_entry(request, directory, name);
    else
        reply_entry(request, result, &stat, NULL);
}

static void on_forget(fuse_req_t request, fuse_ino_t ino, uint64_t count)
{
    struct mount *mount = mount_of(request);
    if (references_forget(&mount->references, ino, count))
        zero_pages_forget(&mount->zero_pages, ino);
    fuse_reply_none(request);
}

static int create(fuse_req_t request, fuse_ino_t directory, const char *name, struct tephra_new_file file,
                  struct tephra_stat *stat)
{
    const struct fuse_ctx *caller = fuse_req_ctx(request);
    file.umask = caller->umask;
    file.uid = caller->uid;
    file.gid = caller->gid;
    const int result = tephra_create(fs_of(request), directory, name, &file, stat);
    RECORD(volume_of(request), result, .kind = CALL_CREATE, .ino = result < 0 ? 0 : stat->ino,
           .directory = directory, .name = name, .to_name = file.target, .flags = file.umask,
           .values = {.mode = file.mode,
                      .uid = file.uid,
                      .gid = file.gid,
                      .device_major = file.device_major,
                      .device_minor = file.device_minor});
    return name ? durability_settle(&mount_of(request)->durability, result) : result;
}

static void make_node(fuse_req_t request, fuse_ino_t directory, const char *name, struct tephra_new_file file)
{
    struct tephra_stat stat;
    reply_entry(request, create(request, directory, name, file, &stat), &stat, NULL);
}

static void on_mknod(fuse_req_t request, fuse_ino_t directory, const char *name, mode_t mode, dev_t device)
{
    make_node(
        request, directory, name,
        (struct tephra_new_file){.mode = mode, .device_major = major(device), .device_minor = minor(device)});
}

static void on_mkdir(fuse_req_t request, fuse_ino_t directory, const char *name, mode_t mode)
{
    make_node(request, directory, name, (struct tephra_new_file){.mode = S_IFDIR | mode});
}

static void on_symlink(fuse_req_t request, const char *target, fuse_ino_t directory, const char *name)
{
    make_node(request, directory, name,
              (struct tephra_new_file){.mode = S_IFLNK | ACCESSPERMS, .target = target});
}

/* O_TMPFILE arrives here too, and makes a file that has no name and is held. */
static void on_create(fuse_req_t request, fuse_ino_t directory, const char *name, mode_t mode,
                      struct fuse_file_info *file)
{
    struct mount *mount = mount_of(request);
    const bool is_nameless = (file->flags & O_TMPFILE) == O_TMPFILE;
    struct tephra_stat stat;
    const int created =
        create(request, directory, is_nameless ? NULL : name, (struct tephra_new_file){.mode = mode}, &stat);
    if (created < 0) {
        reply_status(request, created);
        return;
    }
    stat.links = 1; /* Of a nameless file the kernel takes one away. */
    if (!reply_entry(request, files_open(mount, stat.ino, file), &stat, file))
        files_release(mount, file);
    if (is_nameless)
        references_keep(&mount->references, stat.ino);
}

static void on_link(fuse_req_t request, fuse_ino_t ino, fuse_ino_t directory, const char *name)
{
    struct tephra_stat stat;
    int result = tephra_link(fs_of(request), ino, directory, name, &stat);
    RECORD(volume_of(request), result, .kind = CALL_LINK, .ino = ino, .directory = directory, .name = name);
    reply_entry(request, durability_settle(&mount_of(request)->durability, result), &stat, NULL);
}

/* Holds the inode that would die with this name, and gives its number, or 0 if none would. A name that
 * cannot be looked up is left to the removal itself, which may be the way to get rid of a damaged file. */
static int begin_removal(struct tephra *fs, fuse_ino_t directory, const char *name, tephra_ino *held)
{
    struct tephra_stat stat;
    *held = 0;
    if (tephra_lookup(fs, directory, name, &stat) < 0 || (stat.links > 1 && !S_ISDIR(stat.mode)))
        return 0;
    int result = tephra_hold(fs, stat.ino);
    if (result == 0)
        *held = stat.ino;
    return result;
}

static void finish_removal(fuse_req_t request, tephra_ino held, int result)
{
    struct mount *mount = mount_of(request);
    if (held && result == 0)
        references_keep(&mount->references, held);
    else if (held)
        tephra_release(mount->volume.fs, held);
    reply_status(request, durability_settle(&mount->durability, result));
}

/* The kernel has found the name, so if the live tree lacks it, it is the directory of snapshots. */
static int explain_absence(int result, fuse_ino_t directory, const char *name)
{
    return result == -ENOENT && browse_is_its_name(directory, name) ? -EROFS : result;
}

static void on_unlink(fuse_req_t request, fuse_ino_t directory, const char *name)
{
    tephra_ino held;
    int result = begin_removal(fs_of(request), directory, name, &held);
    if (result >= 0)
        result = tephra_unlink(fs_of(request), directory, name);
    RECORD(volume_of(request), result, .kind = CALL_UNLINK, .directory = directory, .name = name,
           .victim = held);
    finish_removal(request, held, result);
}

static void on_rmdir(fuse_req_t request, fuse_ino_t directory, const char *name)
{
    tephra_ino held;
    int result = begin_removal(fs_of(request), directory, name, &held);
    if (result >= 0)
        result = tephra_rmdir(fs_of(request), directory, name);
    RECORD(volume_of(request), result, .kind = CALL_RMDIR, .directory = directory, .name = name,
           .victim = held);
    finish_removal(request, held, explain_absence(result, directory, name));
}

/* The kernel caches listings, and does not notice that a moved directory's ".." has changed. */
static void refresh_moved_directory(struct mount *mount, fuse_ino_t directory, const char *name)
{
    struct tephra_stat stat;
    if (tephra_lookup(mount->volume.fs, directory, name, &stat) == 0 && S_ISDIR(stat.mode))
        (void)fuse_lowlevel_notify_inval_inode(mount->session, stat.ino, 0, 0);
}

static void on_rename(fuse_req_t request, fuse_ino_t from_directory, const char *from_name,
                      fuse_ino_t to_directory, const char *to_name, unsigned flags)
{
    struct tephra *fs = fs_of(request);
    enum tephra_rename_mode mode = TEPHRA_RENAME_REPLACE;
    tephra_ino held = 0;
    int result = 0;
    const bool leaves_whiteout = flags & RENAME_WHITEOUT;
    flags &= ~(unsigned)RENAME_WHITEOUT;
    if (flags == RENAME_NOREPLACE)
        mode = TEPHRA_RENAME_NOREPLACE;
    else if (flags == RENAME_EXCHANGE)
        mode = TEPHRA_RENAME_EXCHANGE;
    else
        result = flags ? -EINVAL : begin_removal(fs, to_directory, to_name, &held);

    const struct fuse_ctx *caller = fuse_req_ctx(request);
    if (result == 0 && leaves_whiteout)
        result = tephra_rename_whiteout(fs, from_directory, from_name, to_directory, to_name, mode,
                                        caller->uid, caller->gid);
    else if (result == 0)
        result = tephra_rename(fs, from_directory, from_name, to_directory, to_name, mode);
    RECORD(volume_of(request), result, .kind = leaves_whiteout ? CALL_WHITEOUT : CALL_RENAME,
           .directory = from_directory, .name = from_name, .to_directory = to_directory, .to_name = to_name,
           .flags = mode, .victim = held, .values = {.uid = caller->uid, .gid = caller->gid});
#if WITH_SNAPSHOTS
    /* If this replaced the directory of snapshots, the kernel takes that node for dead. */
    mount_of(request)->snapshots.incarnation += result == 0 && browse_is_its_name(to_directory, to_name);
#endif
    if (result == 0 && from_directory != to_directory) {
        refresh_moved_directory(mount_of(request), to_directory, to_name);
        if (mode == TEPHRA_RENAME_EXCHANGE)
            refresh_moved_directory(mount_of(request), from_directory, from_name);
    }
    finish_removal(request, held, explain_absence(result, from_directory, from_name));
}

void handle_names(struct fuse_lowlevel_ops *table)
{
    table->lookup = on_lookup;
    table->forget = on_forget;
    table->mknod = on_mknod;
    table->mkdir = on_mkdir;
    table->symlink = on_symlink;
    table->create = on_create;
    table->link = on_link;
    table->unlink = on_unlink;
    table->rmdir = on_rmdir;
    table->rename = on_rename;
}
