/* tephractl's requests, which arrive as ioctls on the mount's root. */
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "hal/device.h"
#include "hal/error.h"
#include "src/handlers.h"
#include "tools/common/control.h"

static int describe_daemon(const struct mount *mount, pid_t caller, struct control_daemon *daemon)
{
    daemon->pid = getpid();
    daemon->caller_pid = caller;
    (void)snprintf(daemon->file, sizeof daemon->file, "%s", mount->file);
    return 0;
}

static int describe_file(const struct mount *mount, struct control_file *file)
{
    struct stat status = {0};
    if (mount->file_handle >= 0 && fstat(mount->file_handle, &status) < 0)
        return -errno;
    file->descriptor = mount->file_handle;
    file->device = status.st_dev;
    file->ino = status.st_ino;
    const char *trouble = device_host_trouble(mount->volume.flash);
    error_describe(&file->trouble, "%s", trouble ? trouble : "");
    return 0;
}

static int serve(fuse_req_t request, unsigned command, union control_data *data)
{
    const struct mount *mount = mount_of(request);
    const struct fuse_ctx *caller = fuse_req_ctx(request);
    if (control_is_privileged(command) && caller->uid != 0 && caller->uid != getuid())
        return -EPERM;
    if (command == CONTROL_DAEMON)
        return describe_daemon(mount, caller->pid, &data->daemon);
    if (command == CONTROL_FILE)
        return describe_file(mount, &data->file);
    return control_serve(&mount->volume, command, data);
}

static void on_ioctl(fuse_req_t request, fuse_ino_t ino, unsigned command, void *address,
                     struct fuse_file_info *file, unsigned flags, const void *input, size_t input_size,
                     size_t output_size)
{
    (void)address, (void)file, (void)flags;
    union control_data data;
    if (ino != TEPHRA_ROOT || input_size > sizeof data || output_size > sizeof data) {
        reply_status(request, -ENOTTY);
        return;
    }
    memset(&data, 0, sizeof data);
    if (input_size)
        memcpy(&data, input, input_size);
    int result = serve(request, command, &data);
    if (result < 0)
        reply_status(request, result);
    else
        fuse_reply_ioctl(request, 0, &data, output_size);
}

void handle_control(struct fuse_lowlevel_ops *table)
{
    table->ioctl = on_ioctl;
}
