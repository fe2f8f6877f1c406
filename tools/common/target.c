#include "tools/common/target.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "hal/device.h"
#include "hal/error.h"
#include "tools/common/program.h"

bool names_a_mount(const char *name)
{
    struct stat status;
    return stat(name, &status) == 0 ? S_ISDIR(status.st_mode) : errno == ENOTCONN;
}

/* Another file system may give our ioctl's number a meaning of its own, so only FUSE mounts are asked. */
static int greet_daemon(int root, struct control_daemon *daemon)
{
    struct statfs system;
    if (fstatfs(root, &system) < 0)
        return -errno;
    if (system.f_type != FUSE_SUPER_MAGIC)
        return -ENOTTY;
    if (ioctl(root, CONTROL_DAEMON, daemon) < 0)
        return errno == ENOTCONN ? -ENOTCONN : -ENOTTY;
    daemon->file[sizeof daemon->file - 1] = '\0';
    return 0;
}

int target_greet(const char *mountpoint, struct control_daemon *daemon)
{
    const int root = open(mountpoint, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (root < 0)
        return -errno;
    const int result = greet_daemon(root, daemon);
    (void)close(root);
    return result;
}

static int open_mount(struct target *target)
{
    /* From a shell that was in the directory before the mount, "." is what lies under it. */
    char path[PATH_MAX];
    target->root =
        open(realpath(target->name, path) ? path : target->name, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    int result = target->root < 0 ? -errno : greet_daemon(target->root, &target->daemon);
    if (result == 0)
        return 0;

    if (result == -ENOTTY)
        complain("%s: not the mount point of a tephrafs volume", target->name);
    else if (result == -ENOTCONN)
        complain("%s: its daemon has stopped; clear the mount with 'tephractl unmount'", target->name);
    else
        complain("%s: %s", target->name, strerror(-result));
    if (target->root >= 0)
        (void)close(target->root);
    return result;
}

int target_open(struct target *target, const char *name, bool read_only, const struct key_source *key)
{
    *target = (struct target){.name = name, .root = -1};
    if (names_a_mount(name))
        return open_mount(target);
    return volume_open_for_upkeep(&target->volume, name, read_only, key);
}

int target_close(struct target *target)
{
    if (target->root < 0)
        return volume_close(&target->volume);
    (void)close(target->root);
    return 0;
}

void target_complain(const struct target *target, int code)
{
    struct control_file file;
    if (code == -EPERM)
        complain("%s: only root and the user who mounted it may do that", target->name);
    else if (code == -EROFS)
        complain("%s: the volume is read-only", target->name);
    else if (target->root < 0)
        complain("%s: %s", target->name, device_strerror(target->volume.flash, code));
    else if (code == -EIO && ioctl(target->root, CONTROL_FILE, &file) == 0 && file.trouble.text[0])
        complain("%s: %s: %.*s", target->name, target->daemon.file, (int)sizeof file.trouble.text,
                 file.trouble.text);
    else
        complain("%s: %s", target->name, flash_strerror(code));
}

int target_ask(struct target *target, unsigned request, void *data)
{
    if (target->root < 0)
        return control_serve(&target->volume, request, data);
    return control_ask(target->root, request, data);
}

int target_control(struct target *target, unsigned request, void *data)
{
    const int result = target_ask(target, request, data);
    if (result < 0)
        target_complain(target, result);
    return result;
}

int target_info(struct target *target, struct tephra_info *info)
{
    struct control_volume volume = {0};
    int result = target_control(target, CONTROL_VOLUME, &volume);
    *info = volume.info;
    return result;
}

static int fetch_blocks(struct target *target, struct tephra_block_info *blocks, uint32_t count)
{
    struct control_blocks list = {0};
    for (; list.first < count; list.first += list.count) {
        int result = target_control(target, CONTROL_BLOCKS, &list);
        if (result < 0)
            return result;
        for (uint32_t i = 0; i < list.count && list.first + i < count; i++)
            blocks[list.first + i] = list.blocks[i];
    }
    return 0;
}

int target_blocks(struct target *target, struct tephra_block_info **blocks, uint32_t *count)
{
    struct tephra_info info;
    int result = target_info(target, &info);
    if (result < 0)
        return result;
    *count = info.block_count;
    *blocks = calloc(*count, sizeof **blocks);
    if (!*blocks) {
        complain("out of memory");
        return -ENOMEM;
    }
    result = fetch_blocks(target, *blocks, *count);
    if (result < 0) {
        free(*blocks);
        *blocks = NULL;
    }
    return result;
}
