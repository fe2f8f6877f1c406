/* tephractl unmount, and umount(8)'s helper. The kernel's unmount does not wait for a FUSE daemon, so these
 * wait for it to exit. */
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <poll.h>
#include <sched.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/mount.h>
#include <sys/syscall.h>
#include <sys/vfs.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tools/common/mounts.h"
#include "tools/common/program.h"
#include "tools/common/target.h"
#include "tools/ctl/commands.h"

static const char usage[] = "Usage: tephractl unmount MOUNTPOINT\n"
                            "Unmounts, and returns when all is on flash and the device is free.\n"
                            "Also clears a mount whose daemon has stopped.\n";

static const char helper_usage[] =
    "Usage: umount.tephrafs MOUNTPOINT [-flnrv] [-t TYPE]\n"
    "The helper that makes umount(8) wait until all is on flash. The flags are umount's.\n";

enum { EXIT_WAIT_SECONDS = 60, UMOUNT_USAGE = 1, UMOUNT_FAILURE = 32 };

struct request {
    char path[PATH_MAX];
    struct mount_entry entry;
    int flags;           /* MNT_FORCE and MNT_DETACH, with which the daemon is asked nothing. */
    bool else_read_only; /* If the mount is busy, remount it read-only. */
    bool frees_device;   /* Wait for the daemon even if the volume is mounted elsewhere too. */
};

/* A mount whose daemon has stopped cannot be looked at, so then only its parent is resolved. */
static bool resolve(const char *name, char path[PATH_MAX])
{
    if (realpath(name, path))
        return true;
    if (errno != ENOTCONN && errno != EACCES)
        return false;
    char for_parent[PATH_MAX], for_leaf[PATH_MAX], parent[PATH_MAX];
    (void)snprintf(for_parent, sizeof for_parent, "%s", name);
    (void)snprintf(for_leaf, sizeof for_leaf, "%s", name);
    if (!realpath(dirname(for_parent), parent))
        return false;
    return snprintf(path, PATH_MAX, "%s/%s", parent[1] ? parent : "", basename(for_leaf)) < PATH_MAX;
}

static int detach_as_user(struct request *request)
{
    char *const arguments[] = {"fusermount3", request->flags & MNT_DETACH ? "-uz" : "-u", "--", request->path,
                               NULL};
    pid_t child;
    int error = posix_spawnp(&child, arguments[0], NULL, NULL, arguments, environ);
    if (error)
        return failure("%s: cannot run fusermount3, of the fuse3 package: %s", request->path,
                       strerror(error));
    int status;
    return waitpid(child, &status, 0) == child && status == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int remount_read_only(const struct request *request)
{
    if (mount(NULL, request->path, NULL, MS_REMOUNT | MS_RDONLY | request->entry.flags, NULL) < 0)
        return failure("%s: in use, and cannot be remounted read-only: %s", request->path, strerror(errno));
    complain("%s: in use, so it is remounted read-only", request->path);
    const int root = open(request->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    struct control_remount remount = {.read_only = true};
    const bool is_closed = root >= 0 && ioctl(root, CONTROL_REMOUNT, &remount) == 0 && !remount.is_refused;
    if (root >= 0)
        (void)close(root);
    return is_closed ? EXIT_SUCCESS
                     : failure("%s: the last changes may not have reached the flash", request->path);
}

static int detach(struct request *request)
{
    if (umount2(request->path, UMOUNT_NOFOLLOW | request->flags) == 0)
        return EXIT_SUCCESS;
    if (errno == EPERM)
        return detach_as_user(request);
    if (errno == EBUSY && request->else_read_only)
        return remount_read_only(request);
    if (errno == EBUSY)
        return failure("%s: in use; 'fuser -vm' on it lists the programs", request->path);
    return failure("%s: %s", request->path, strerror(errno));
}

/* Gives a descriptor that is readable once the volume has no mount left anywhere, or -1. */
static int watch_mounts(const char *path)
{
    const int watch = inotify_init1(IN_CLOEXEC);
    if (watch < 0 || inotify_add_watch(watch, path, IN_DELETE_SELF) >= 0) /* IN_UNMOUNT comes unasked. */
        return watch;
    (void)close(watch);
    return -1;
}

static bool is_readable(int descriptor, int seconds)
{
    return poll(&(struct pollfd){.fd = descriptor, .events = POLLIN}, 1, seconds * 1000) == 1;
}

/* Gives a descriptor that is readable once the daemon has exited, or -1 if it cannot be watched from here. */
static int watch_daemon(const struct control_daemon *daemon)
{
    return daemon->caller_pid == getpid() ? (int)syscall(SYS_pidfd_open, daemon->pid, 0) : -1;
}

static int await_exit(const char *path, int daemon)
{
    if (daemon < 0 || is_readable(daemon, EXIT_WAIT_SECONDS))
        return EXIT_SUCCESS;
    return failure("%s: unmounted here, but the device is still in use; is it mounted elsewhere too?", path);
}

/* A volume that cannot be asked or synced is still unmounted, but the failure is told. */
static int sync_and_detach(struct request *request)
{
    const char *path = request->path;
    struct target target;
    if (target_open(&target, path, true, NULL) < 0) {
        (void)detach(request);
        return EXIT_FAILURE;
    }
    const bool synced = target_control(&target, CONTROL_SYNC, NULL) == 0;
    const int daemon = watch_daemon(&target.daemon);
    (void)target_close(&target);

    const int last_unmount = request->frees_device ? -1 : watch_mounts(path);
    int status = detach(request);
    if (status == EXIT_SUCCESS && (request->frees_device || is_readable(last_unmount, 0)))
        status = await_exit(path, daemon);
    if (last_unmount >= 0)
        (void)close(last_unmount);
    if (daemon >= 0)
        (void)close(daemon);
    return synced ? status : failure("%s: the last changes did not reach the flash", path);
}

static int unmount(const char *name, struct request *request)
{
    /* With those flags the daemon may be stuck, and umount(8) has given a path that needs no resolving. */
    if (request->flags && mounts_find(name, &request->entry)) {
        memcpy(request->path, request->entry.point, sizeof request->path);
        return detach(request);
    }
    if (!resolve(name, request->path))
        return failure("%s: %s", name, strerror(errno));
    if (!mounts_find(request->path, &request->entry))
        return failure("%s: not the mount point of a tephrafs volume", name);

    struct statfs system;
    if (statfs(request->path, &system) < 0 && (errno == ENOTCONN || errno == ECONNABORTED))
        complain("%s: its daemon had stopped, so changes that were not synced may be lost", name);
    else if (faccessat(AT_FDCWD, request->path, R_OK, AT_EACCESS) < 0 && errno == EACCES)
        complain("%s: another user's mount, so its daemon finishes in its own time", name);
    else
        return sync_and_detach(request);
    return detach(request);
}

int command_unmount(int argc, char **argv)
{
    const char *name = sole_operand(argc, argv, "MOUNTPOINT", NULL, usage);
    return name ? unmount(name, &(struct request){.frees_device = true}) : EXIT_USAGE;
}

static bool enter_namespace(const char *path)
{
    const int namespace = open(path, O_RDONLY | O_CLOEXEC);
    const bool entered = namespace >= 0 && setns(namespace, CLONE_NEWNS) == 0;
    if (!entered)
        complain("%s: %s", path, strerror(errno));
    if (namespace >= 0)
        (void)close(namespace);
    return entered;
}

int command_umount_helper(int argc, char **argv)
{
    struct request request = {0};
    for (int letter; (letter = next_option(argc, argv, "cflnrsvt:N:", NULL, helper_usage)) != OPTION_END;) {
        if (letter == OPTION_BAD)
            return UMOUNT_USAGE;
        if (letter == 'N' && !enter_namespace(optarg))
            return UMOUNT_FAILURE;
        request.flags |= letter == 'f' ? MNT_FORCE : letter == 'l' ? MNT_DETACH : 0;
        request.else_read_only |= letter == 'r';
    }
    if (expect_operands(argc, argv, 1, 1, "MOUNTPOINT"))
        return UMOUNT_USAGE;
    return unmount(argv[optind], &request) ? UMOUNT_FAILURE : EXIT_SUCCESS;
}
