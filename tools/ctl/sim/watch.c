#include "tools/ctl/sim/watch.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "hal/device.h"
#include "tools/common/memory.h"
#include "tools/common/program.h"
#include "tools/common/target.h"

static int watch_file(const char *name, struct chip **chip)
{
    struct tephra_error error = {""};
    int result = device_watch(name, chip, &error);
    if (result < 0)
        complain_of_device(name, &error);
    return result;
}

static bool leads_to(const char *path, const struct control_file *file)
{
    struct stat status;
    return stat(path, &status) == 0 && status.st_dev == file->device && status.st_ino == file->ino;
}

/* The file may have been hidden, renamed or replaced since the mount. Then /proc still leads to it. */
static int watch_daemons_file(const struct target *target, struct chip **chip)
{
    const char *path = target->daemon.file;
    struct control_file file;
    const bool is_older_daemon = ioctl(target->root, CONTROL_FILE, &file) < 0;
    if (is_older_daemon || leads_to(path, &file))
        return watch_file(path, chip);

    char handle[64];
    (void)snprintf(handle, sizeof handle, "/proc/%d/fd/%d", target->daemon.pid, file.descriptor);
    if (!leads_to(handle, &file)) {
        complain("%s: its file, %s, is hidden or has moved; only root and the user who mounted it can reach "
                 "it, through /proc",
                 target->name, path);
        return -EACCES;
    }
    struct tephra_error error = {""};
    int result = chip_open(handle, access(handle, W_OK) != 0, chip, &error);
    if (result < 0)
        complain("%s: %s", path, error.text);
    return result;
}

static int watch_mount(const char *name, struct chip **chip)
{
    struct target target;
    int result = target_open(&target, name, true, NULL);
    if (result < 0)
        return result;
    if (target.daemon.file[0]) {
        result = watch_daemons_file(&target, chip);
    } else {
        complain("%s: not on an emulated chip", name);
        result = -EMEDIUMTYPE;
    }
    (void)target_close(&target);
    return result;
}

/* Whether this directory is the mount point of the file that was at `rest` under it. */
static bool hides(const char *directory, const char *rest)
{
    char resolved[PATH_MAX];
    struct control_daemon daemon;
    if (!realpath(directory, resolved) || target_greet(resolved, &daemon) < 0)
        return false;
    char *path = string_format("%s/%s", resolved, rest);
    const bool is_its_file = strcmp(path, daemon.file) == 0;
    free(path);
    return is_its_file;
}

/* For a file that is missing: the mount point above it that hides it, to be freed, or NULL. */
static char *mount_that_hides(const char *name)
{
    char *path = device_path(name), *directory = NULL;
    if (path && access(path, F_OK) != 0)
        for (const char *slash = path; !directory && (slash = strchr(slash, '/')); slash++) {
            directory = must_have(strndup(path, (size_t)(slash - path)));
            if (!hides(directory, slash + 1)) {
                free(directory);
                directory = NULL;
            }
        }
    free(path);
    return directory;
}

int watch_chip(const char *name, struct chip **chip)
{
    if (names_a_mount(name))
        return watch_mount(name, chip);
    char *mountpoint = mount_that_hides(name);
    const int result = mountpoint ? watch_mount(mountpoint, chip) : watch_file(name, chip);
    free(mountpoint);
    return result;
}
