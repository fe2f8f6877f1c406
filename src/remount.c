#include "src/remount.h"

#include <errno.h>
#include <fcntl.h>
#include <mntent.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "tools/common/control.h"
#include "tools/common/mounts.h"
#include "tools/common/program.h"

/* Returns an exit status. */
static int ask_daemon(const char *path, unsigned command, void *data)
{
    const int root = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    const int result = root < 0 || ioctl(root, command, data) < 0 ? -errno : 0;
    if (root >= 0)
        (void)close(root);
    if (result == -ENOTTY)
        return failure("%s: its daemon is of a release that cannot remount; unmount it, and mount again",
                       path);
    return result < 0 ? failure("%s: cannot tell its daemon: %s", path, strerror(-result)) : EXIT_SUCCESS;
}

static int tell_daemon(const char *path, struct control_remount *request)
{
    if (ask_daemon(path, CONTROL_REMOUNT, request))
        return EXIT_FAILURE;
    if (request->remark.text[0])
        complain("%s: %.*s", path, (int)sizeof request->remark.text, request->remark.text);
    return request->is_refused ? EXIT_FAILURE : EXIT_SUCCESS;
}

static int tell_kernel(const char *path, unsigned long flags)
{
    if (mount(NULL, path, NULL, MS_REMOUNT | flags, NULL) == 0)
        return EXIT_SUCCESS;
    if (errno == EBUSY)
        return failure("%s: busy: a file is open for writing, or is deleted and still in use", path);
    return failure("%s: cannot remount: %s", path, strerror(errno));
}

/* Whichever of the two may refuse is asked first, and the kernel only if the daemon will listen. */
static int change_mount(const struct options *options, const struct mount_entry *entry)
{
    /* mount(8) passes every flag that the mount should have. By hand, one names only those that change. */
    const unsigned long flags = options_flags(options, options->is_mount_helper ? 0 : entry->flags);
    struct control_remount request = {.read_only = flags & MS_RDONLY,
                                      .changes = options->given,
                                      .commit_interval = options->commit_interval,
                                      .stops_at_errors = options->stops_at_errors,
                                      .is_system = options->is_system,
                                      .salvage = options->volume.salvage,
                                      .compression = options->volume.compression,
                                      .cache_size = options->volume.cache_size};
    if (request.read_only)
        return ask_daemon(entry->point, CONTROL_MOUNT, &(struct control_mount){0}) ||
               tell_kernel(entry->point, flags) || tell_daemon(entry->point, &request);
    return tell_daemon(entry->point, &request) || tell_kernel(entry->point, flags);
}

int remount_run(const struct options *options)
{
    char path[PATH_MAX];
    struct mount_entry entry;
    if (!realpath(options->mountpoint, path))
        return failure("mount point %s: %s", options->mountpoint, strerror(errno));
    if (!mounts_find(path, &entry))
        return failure("cannot remount %s: not the mount point of a tephrafs volume", options->mountpoint);
    if (geteuid() != 0)
        return failure("cannot remount %s: only root may; unmount it, and mount again", options->mountpoint);
    return change_mount(options, &entry);
}

/* Whether the mount on top at `path` is of that device, by its name, and is read-write. */
static bool is_writable_at(const char *device, const char *path)
{
    FILE *table = setmntent("/proc/self/mounts", "re");
    if (!table)
        return false;
    bool found = false;
    for (const struct mntent *entry; (entry = getmntent(table));)
        if (strcmp(entry->mnt_dir, path) == 0)
            found = strcmp(entry->mnt_fsname, device) == 0 && hasmntopt(entry, MNTOPT_RW);
    (void)endmntent(table);
    return found;
}

/* The statfs fails if the daemon has died, which gets other advice. */
int remount_refuse_retry(const struct options *options)
{
    char path[PATH_MAX];
    if (!options->is_mount_helper || !realpath(options->mountpoint, path) ||
        !is_writable_at(options->device, path) || statfs(path, &(struct statfs){0}) < 0)
        return EXIT_SUCCESS;
    return failure("%s: already mounted; if this was a remount to read-only, a file is open for writing, "
                   "or is deleted and still in use",
                   path);
}
