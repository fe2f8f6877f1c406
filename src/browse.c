#include "src/browse.h"

#include <errno.h>
#include <unistd.h>

/* A snapshot's cookie follows from its id, and so holds whichever others come and go. */
enum { FIRST_COOKIE = 3, COOKIE_STEP = 256 };

struct place {
    struct tephra *fs;
    tephra_ino ino;
};

static bool is_directory_of_snapshots(uint64_t node)
{
    return !node_is_live(node) && node_is_snapshots(node);
}

/* No tree has the directory .snapshots, so for that it returns `refusal`. */
static int locate(struct mount *mount, uint64_t node, int refusal, struct place *place)
{
    *place = (struct place){mount->volume.fs, node};
    if (node_is_live(node))
        return 0;
    place->ino = node_ino(node);
    return node_is_snapshots(node) ? refusal : snapshots_open(&mount->snapshots, node, &place->fs);
}

/* The node of an inode in the same tree as another node. */
static uint64_t node_beside(uint64_t node, tephra_ino ino)
{
    return node_is_live(node) ? ino : node_in_snapshot(node_id(node), ino);
}

static void describe_snapshots(const struct mount *mount, uint64_t node, struct tephra_stat *stat)
{
    const struct tephra_time changed = mount->snapshots.changed;
    *stat = (struct tephra_stat){.ino = node,
                                 .mode = S_IFDIR | S_IRWXU | S_IRGRP | S_IXGRP | S_IROTH | S_IXOTH,
                                 .links = 1, /* To find(1), that leaves the number of subdirectories open. */
                                 .uid = getuid(),
                                 .gid = getgid(),
                                 .atime = changed,
                                 .mtime = changed,
                                 .ctime = changed};
}

int browse_getattr(struct mount *mount, uint64_t node, struct tephra_stat *stat)
{
    if (is_directory_of_snapshots(node)) {
        if (mount->snapshots.changed.seconds == 0)
            (void)snapshots_learn(&mount->snapshots);
        describe_snapshots(mount, node, stat);
        return 0;
    }
    struct place place;
    int result = locate(mount, node, -EINVAL, &place);
    if (result == 0)
        result = tephra_getattr(place.fs, place.ino, stat);
    stat->ino = node;
    return result;
}

static int stop_at_first(void *context, const struct tephra_snapshot *snapshot)
{
    (void)context, (void)snapshot;
    return 1;
}

static int look_up_snapshots(struct mount *mount, struct tephra_stat *stat)
{
    const int found =
        mount->options->snapshot ? 0 : tephra_snapshot_list(mount->volume.fs, false, stop_at_first, NULL);
    if (found <= 0)
        return found < 0 ? found : -ENOENT;
    return browse_getattr(mount, node_of_snapshots(mount->snapshots.incarnation), stat);
}

static int look_up_snapshot(struct mount *mount, const char *name, struct tephra_stat *stat)
{
    if (strcmp(name, "..") == 0)
        return browse_getattr(mount, TEPHRA_ROOT, stat);
    const int64_t id =
        strlen(name) > TEPHRA_NAME_MAX ? -ENAMETOOLONG : tephra_snapshot_find(mount->volume.fs, name);
    return id < 0 ? (int)id : browse_getattr(mount, node_in_snapshot((uint32_t)id, TEPHRA_ROOT), stat);
}

int browse_lookup(struct mount *mount, uint64_t node, const char *name, struct tephra_stat *stat)
{
    if (!node_is_live(node) && strcmp(name, ".") == 0)
        return browse_getattr(mount, node, stat);
    if (is_directory_of_snapshots(node))
        return look_up_snapshot(mount, name, stat);
    if (!node_is_live(node) && node_ino(node) == TEPHRA_ROOT && strcmp(name, "..") == 0)
        return look_up_snapshots(mount, stat);
    struct place place;
    int result = locate(mount, node, -EINVAL, &place);
    if (result == 0)
        result = tephra_lookup(place.fs, place.ino, name, stat);
    if (result == -ENOENT && browse_is_its_name(node, name))
        return look_up_snapshots(mount, stat);
    if (result < 0)
        return result;
    stat->ino = node_beside(node, stat->ino);
    return node_is_live(stat->ino) == node_is_live(node) ? 0 : -EOVERFLOW;
}

int browse_lookup_entry(struct mount *mount, uint64_t node, const char *name, struct tephra_entry *entry)
{
    struct place place;
    int result = locate(mount, node, -EIO, &place);
    if (result == 0)
        result = tephra_lookup_entry(place.fs, place.ino, name, entry);
    if (result >= 0)
        entry->ino = node_beside(node, entry->ino);
    return result;
}

struct visitor {
    uint64_t node, cookie;
    tephra_entry_fn *visit;
    void *context;
};

static int visit_snapshot(void *context, const struct tephra_snapshot *snapshot)
{
    const struct visitor *visitor = context;
    const struct tephra_entry entry = {.name = snapshot->name,
                                       .ino = node_in_snapshot(snapshot->id, TEPHRA_ROOT),
                                       .type = S_IFDIR,
                                       .cookie = FIRST_COOKIE + (uint64_t)snapshot->id * COOKIE_STEP};
    return entry.cookie > visitor->cookie ? visitor->visit(visitor->context, &entry) : 0;
}

static int visit_entry(void *context, const struct tephra_entry *stored)
{
    const struct visitor *visitor = context;
    struct tephra_entry entry = *stored;
    entry.ino = node_beside(visitor->node, entry.ino);
    return visitor->visit(visitor->context, &entry);
}

int browse_readdir(struct mount *mount, uint64_t node, uint64_t cookie, tephra_entry_fn *visit, void *context)
{
    struct visitor visitor = {node, cookie, visit, context};
    if (is_directory_of_snapshots(node)) {
        if (snapshots_learn(&mount->snapshots) == -ENOMEM)
            return -ENOMEM;
        return tephra_snapshot_list(mount->volume.fs, false, visit_snapshot, &visitor);
    }
    struct place place;
    const int result = locate(mount, node, -EINVAL, &place);
    return result < 0 ? result : tephra_readdir(place.fs, place.ino, cookie, visit_entry, &visitor);
}

/* This one comes as an ioctl, so readers of other snapshots may be served while it waits. */
int browse_getflags(struct mount *mount, uint64_t node)
{
    if (is_directory_of_snapshots(node))
        return 0;
    struct place place;
    int result = locate(mount, node, -EINVAL, &place);
    mount->snapshots.pinned = place.fs;
    if (result == 0)
        result = tephra_getflags(place.fs, place.ino);
    mount->snapshots.pinned = NULL;
    return result;
}

int64_t browse_read(struct mount *mount, uint64_t node, uint64_t offset, void *data, size_t length)
{
    struct place place;
    const int result = locate(mount, node, -EISDIR, &place);
    return result < 0 ? result : tephra_read(place.fs, place.ino, offset, data, length);
}

int64_t browse_seek(struct mount *mount, uint64_t node, uint64_t offset, enum tephra_whence whence)
{
    struct place place;
    const int result = locate(mount, node, -EISDIR, &place);
    return result < 0 ? result : tephra_seek(place.fs, place.ino, offset, whence);
}

int browse_readlink(struct mount *mount, uint64_t node, char target[TEPHRA_TARGET_MAX + 1])
{
    struct place place;
    const int result = locate(mount, node, -EINVAL, &place);
    return result < 0 ? result : tephra_readlink(place.fs, place.ino, target);
}

int browse_getxattr(struct mount *mount, uint64_t node, const char *name, void *value, size_t size)
{
    struct place place;
    const int result = locate(mount, node, -ENODATA, &place);
    return result < 0 ? result : tephra_getxattr(place.fs, place.ino, name, value, size);
}

int browse_listxattr(struct mount *mount, uint64_t node, char *names, size_t size)
{
    if (is_directory_of_snapshots(node))
        return 0;
    struct place place;
    const int result = locate(mount, node, -EINVAL, &place);
    return result < 0 ? result : tephra_listxattr(place.fs, place.ino, names, size);
}

/* The new time makes the kernel drop a listing that it was still storing. No page of a directory is locked
 * while the daemon is asked, so the notice cannot wait. */
void browse_note_change(struct mount *mount)
{
    const struct tephra_host host = tephra_system_host();
    mount->snapshots.changed = host.now(host.context);
    (void)fuse_lowlevel_notify_inval_inode(mount->session, node_of_snapshots(mount->snapshots.incarnation), 0,
                                           0);
}
