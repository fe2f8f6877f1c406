/* tephractl unmount. The kernel's unmount does not wait for a FUSE daemon, so this waits for it to exit. */
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <mntent.h>
#include <poll.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/syscall.h>
#include <sys/vfs.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tools/common/program.h"
#include "tools/common/target.h"
#include "tools/ctl/commands.h"

static const char usage[] = "Usage: tephractl unmount MOUNTPOINT\n"
                            "Unmounts, and returns when all is on flash and the device is free.\n"
                            "Also clears a mount whose daemon has stopped.\n";

enum { EXIT_WAIT_SECONDS = 60 };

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

/* Of several mounts on one directory, the last listed is on top. */
static bool is_our_mount(const char *path)
{
    FILE *table = setmntent("/proc/self/mounts", "re");
    if (!table)
        return false;
    bool ours = false;
    for (const struct mntent *entry; (entry = getmntent(table));)
        if (strcmp(entry->mnt_dir, path) == 0)
            ours = strcmp(entry->mnt_type, "fuse.tephrafs") == 0;
    (void)endmntent(table);
    return ours;
}

static int detach_as_user(char *path)
{
    char *const arguments[] = {"fusermount3", "-u", "--", path, NULL};
    pid_t child;
    int error = posix_spawnp(&child, arguments[0], NULL, NULL, arguments, environ);
    if (error)
        return failure("%s: cannot run fusermount3, of the fuse3 package: %s", path, strerror(error));
    int status;
    return waitpid(child, &status, 0) == child && status == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int detach(char *path)
{
    if (umount2(path, UMOUNT_NOFOLLOW) == 0)
        return EXIT_SUCCESS;
    if (errno == EPERM)
        return detach_as_user(path);
    if (errno == EBUSY)
        return failure("%s: in use; 'fuser -vm' on it lists the programs", path);
    return failure("%s: %s", path, strerror(errno));
}

/* Gives a descriptor that is readable once the daemon has exited, or -1 if it cannot be watched from here. */
static int watch_daemon(const struct control_daemon *daemon)
{
    return daemon->caller_pid == getpid() ? (int)syscall(SYS_pidfd_open, daemon->pid, 0) : -1;
}

static int await_exit(const char *path, int daemon)
{
    struct pollfd exited = {.fd = daemon, .events = POLLIN};
    if (daemon < 0 || poll(&exited, 1, EXIT_WAIT_SECONDS * 1000) == 1)
        return EXIT_SUCCESS;
    return failure("%s: unmounted here, but the device is still in use; is it mounted elsewhere too?", path);
}

/* A volume that cannot be asked or synced is still unmounted, but the failure is told. */
static int sync_and_detach(char *path)
{
    struct target target;
    if (target_open(&target, path, true) < 0) {
        (void)detach(path);
        return EXIT_FAILURE;
    }
    const bool synced = target_control(&target, CONTROL_SYNC, NULL) == 0;
    const int daemon = watch_daemon(&target.daemon);
    (void)target_close(&target);

    int status = detach(path);
    if (status == EXIT_SUCCESS)
        status = await_exit(path, daemon);
    if (daemon >= 0)
        (void)close(daemon);
    return synced ? status : failure("%s: the last changes did not reach the flash", path);
}

int command_unmount(int argc, char **argv)
{
    const char *name = sole_operand(argc, argv, "MOUNTPOINT", NULL, usage);
    if (!name)
        return EXIT_USAGE;
    char path[PATH_MAX];
    if (!resolve(name, path))
        return failure("%s: %s", name, strerror(errno));
    if (!is_our_mount(path))
        return failure("%s: not the mount point of a tephrafs volume", name);

    struct statfs system;
    if (statfs(path, &system) < 0 && (errno == ENOTCONN || errno == ECONNABORTED))
        complain("%s: its daemon had stopped, so changes that were not synced may be lost", name);
    else if (faccessat(AT_FDCWD, path, R_OK, AT_EACCESS) < 0 && errno == EACCES)
        complain("%s: another user's mount, so its daemon finishes in its own time", name);
    else
        return sync_and_detach(path);
    return detach(path);
}
