/* tephractl's requests, which arrive as ioctls on the mount's root. */
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "src/handlers.h"
#include "tools/common/control.h"

static int serve(fuse_req_t request, unsigned command, union control_data *data)
{
    const struct mount *mount = mount_of(request);
    const struct fuse_ctx *caller = fuse_req_ctx(request);
    if (control_is_privileged(command) && caller->uid != 0 && caller->uid != getuid())
        return -EPERM;
    if (command != CONTROL_DAEMON)
        return control_serve(&mount->volume, command, data);

    data->daemon.pid = getpid();
    data->daemon.caller_pid = caller->pid;
    (void)snprintf(data->daemon.file, sizeof data->daemon.file, "%s", mount->file);
    return 0;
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
