#include "src/remount.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <unistd.h>

#include "tools/common/control.h"
#include "tools/common/mounts.h"
#include "tools/common/program.h"

static int tell_daemon(const char *path, struct control_remount *request)
{
    const int root = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    const int result = root < 0 || ioctl(root, CONTROL_REMOUNT, request) < 0 ? -errno : 0;
    if (root >= 0)
        (void)close(root);
    if (result < 0)
        return failure("%s: cannot tell its daemon: %s", path, strerror(-result));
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

/* Whichever of the two may refuse is asked first. */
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
        return tell_kernel(entry->point, flags) || tell_daemon(entry->point, &request);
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
