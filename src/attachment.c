#include "src/attachment.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <unistd.h>

#include "src/block_mount.h"
#include "src/errand.h"
#include "src/proc.h"

bool attachment_is_given(const char *mountpoint)
{
    static const char prefix[] = "/dev/fd/";
    const char *number = mountpoint + strlen(prefix);
    return strncmp(mountpoint, prefix, strlen(prefix)) == 0 && *number &&
           !number[strspn(number, "0123456789")];
}

static int mount_channel(struct attachment *attachment, const struct options *options, const char *mountpoint,
                         unsigned long flags, int channel)
{
    char *list;
    if (asprintf(&list, "fd=%d,rootmode=40000,user_id=%u,group_id=%u,%s", channel, getuid(), getgid(),
                 options->for_kernel) < 0)
        return -ENOMEM;
    /* Scripts find a mount by its type, so that changes only if an option asks for it. */
    const bool may_be_block = options->insists_on_syncfs || (options->is_system && options->wants_syncfs);
    attachment->is_block =
        may_be_block && block_mount_is_needed() && block_mount(options->source, mountpoint, flags, list);
    const int result =
        attachment->is_block || mount(options->source, mountpoint, "fuse.tephrafs", flags, list) == 0
            ? 0
            : -errno;
    free(list);
    return result;
}

/* libfuse gets the channel before the mount, since on taking it, it opens /dev/null. */
static int mount_as_root(struct attachment *attachment, struct fuse_session *session,
                         const struct options *options, const char *mountpoint, bool read_only)
{
    const int channel = open("/dev/fuse", O_RDWR | O_CLOEXEC);
    if (channel < 0)
        return -errno;
    char name[32];
    (void)snprintf(name, sizeof name, "/dev/fd/%d", channel);
    if (fuse_session_mount(session, name) < 0) {
        (void)close(channel);
        return -EIO;
    }
    const unsigned long flags = options_flags(options, MS_NOSUID | MS_NODEV) & ~(unsigned long)MS_RDONLY;
    return mount_channel(attachment, options, mountpoint, flags | (read_only ? MS_RDONLY : 0), channel);
}

/* An open table shows what could be reached from the root of that time, so each reading opens it anew. */
static bool reopen_table(struct attachment *attachment)
{
    FILE *table = proc_read(attachment->proc, "self/mountinfo");
    if (!table)
        return false;
    if (attachment->table)
        (void)fclose(attachment->table);
    attachment->table = table;
    return true;
}

int attachment_make(struct attachment *attachment, struct fuse_session *session,
                    const struct options *options, const char *mountpoint, bool read_only)
{
    *attachment = (struct attachment){.proc = proc_open()};
    int result = -EPERM;
    if (geteuid() == 0 && !options->unmounts_itself && !attachment_is_given(mountpoint))
        result = mount_as_root(attachment, session, options, mountpoint, read_only);
    const int unused_channel = fuse_session_fd(session);
    if (result == -EPERM && fuse_session_mount(session, mountpoint) == 0) {
        if (unused_channel >= 0)
            (void)close(unused_channel);
        attachment->is_by_libfuse = true;
        result = 0;
    }
    struct mount_entry entry;
    if (result == 0 && reopen_table(attachment) && mounts_find_in(attachment->table, mountpoint, &entry)) {
        attachment->is_listed = true;
        attachment->id = entry.id;
        attachment->device = entry.device;
    }
    return result;
}

/* The mount that was made here is best, but a bind mount of it will do. */
bool attachment_find(struct attachment *attachment, struct mount_entry *entry)
{
    if (!attachment->is_listed || !reopen_table(attachment))
        return false;
    bool found = false;
    for (struct mount_entry next; mounts_next(attachment->table, &next);) {
        if (next.device == attachment->device && (!found || next.id == attachment->id)) {
            *entry = next;
            found = true;
        }
    }
    return found;
}

/* Whether the entry's path leads to the volume, and not to a later mount on top of it. */
static bool is_on_top(struct attachment *attachment, const struct mount_entry *entry)
{
    struct mount_entry top;
    return reopen_table(attachment) && mounts_find_in(attachment->table, entry->point, &top) &&
           top.id == entry->id;
}

static void remount_read_only(const void *context)
{
    const struct mount_entry *entry = context;
    (void)mount(NULL, entry->point, NULL, MS_REMOUNT | MS_RDONLY | entry->flags, NULL);
}

void attachment_make_read_only(struct attachment *attachment)
{
    struct mount_entry entry;
    if (attachment_find(attachment, &entry) && is_on_top(attachment, &entry))
        (void)errand_run(remount_read_only, &entry, -1, -1);
}

static bool is_connected(struct fuse_session *session)
{
    struct pollfd channel = {.fd = fuse_session_fd(session)};
    return poll(&channel, 1, 0) == 0;
}

/* The session goes first, so that an unmount has no daemon to wait for. */
void attachment_end(struct attachment *attachment, struct fuse_session *session)
{
    struct mount_entry entry;
    const bool unmounts_here = !attachment->is_by_libfuse && is_connected(session) &&
                               attachment_find(attachment, &entry) && entry.id == attachment->id &&
                               is_on_top(attachment, &entry);
    fuse_session_unmount(session);
    fuse_session_destroy(session);
    if (unmounts_here)
        (void)umount2(entry.point, MNT_DETACH | UMOUNT_NOFOLLOW);
    if (attachment->table)
        (void)fclose(attachment->table);
    if (attachment->proc >= 0)
        (void)close(attachment->proc);
}
