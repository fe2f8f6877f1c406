/* Requests that arrive as ioctls: tephractl's, on the mount's root, and chattr's. */
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "fs/base/config.h"
#include "hal/clock.h"
#include "hal/device.h"
#include "hal/error.h"
#include "src/flags.h"
#include "src/handlers.h"
#include "src/key_control.h"
#include "src/snapshot_control.h"
#include "src/write_state.h"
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

static int describe_mount(const struct mount *mount, struct control_mount *facts)
{
    facts->commit_interval = mount->commit_interval;
    facts->sync_way = durability_way(&mount->durability);
    facts->is_read_only = mount->write_state.is_read_only;
    facts->stops_at_errors = mount->write_state.stops_at_errors;
    facts->is_halted = mount->write_state.is_halted;
    facts->is_system = mount->options->is_system;
    facts->is_resident = mount->protection.is_resident;
    facts->is_safe_from_oom = mount->protection.is_safe_from_oom;
    return 0;
}

/* Names an option that the request has and the mount has not, or returns NULL. */
static const char *unchangeable_option(const struct mount *mount, const struct control_remount *request)
{
    const struct options *options = mount->options;
    struct tephra_info info;
    tephra_info(mount->volume.fs, &info);
    if (request->is_system && !options->is_system)
        return "system";
    if (request->salvage && !options->volume.salvage)
        return "salvage";
    if (request->cache_size && request->cache_size != options->volume.cache_size)
        return "cache";
    const enum tephra_compression compression =
        options->volume.compression ? options->volume.compression : info.compression;
    return request->compression && request->compression != compression ? "compress" : NULL;
}

/* An option that cannot change is no reason to refuse: a root that stayed read-only would not boot. */
static int remount(struct mount *mount, struct control_remount *request)
{
    request->is_refused = write_state_set(mount, request->read_only, &request->remark) < 0;
    if (request->is_refused)
        return 0;
    if (request->changes & CONTROL_CHANGE_COMMIT)
        mount->commit_interval = MIN(request->commit_interval, LONGEST_COMMIT_SECONDS * SECOND);
    if (request->changes & CONTROL_CHANGE_ERRORS)
        mount->write_state.stops_at_errors = request->stops_at_errors;
    const char *option = unchangeable_option(mount, request);
    if (option)
        error_describe(&request->remark, "'%s' takes effect only at the next mount", option);
    return 0;
}

static bool is_allowed(fuse_req_t request, unsigned command)
{
    const uid_t caller = fuse_req_ctx(request)->uid;
    return !control_is_privileged(command) || caller == 0 || caller == getuid();
}

static int serve(fuse_req_t request, unsigned command, union control_data *data)
{
    struct mount *mount = mount_of(request);
    const struct fuse_ctx *caller = fuse_req_ctx(request);
    if (!is_allowed(request, command))
        return -EPERM;
    if (command == CONTROL_DAEMON)
        return describe_daemon(mount, caller->pid, &data->daemon);
    if (command == CONTROL_FILE)
        return describe_file(mount, &data->file);
    if (command == CONTROL_MOUNT)
        return describe_mount(mount, &data->mount);
    if (command == CONTROL_REMOUNT)
        return remount(mount, &data->remount);
    if (WITH_SNAPSHOTS && control_changes_snapshots(command))
        return snapshot_control_serve(request, command, data);
    return control_serve(&mount->volume, command, data);
}

static void on_ioctl(fuse_req_t request, fuse_ino_t ino, unsigned command, void *address,
                     struct fuse_file_info *file, unsigned flags, const void *input, size_t input_size,
                     size_t output_size)
{
    (void)address, (void)file, (void)flags;
    if (WITH_ENCRYPTION && ino == TEPHRA_ROOT && control_carries_key(command)) {
        key_control_serve(request, command, is_allowed(request, command), (void *)input, input_size);
        return;
    }
    union {
        union control_data control;
        union flags_data flags;
    } data;
    const bool is_about_flags = flags_is_request(command);
    if ((ino != TEPHRA_ROOT && !is_about_flags) || input_size > sizeof data || output_size > sizeof data) {
        reply_status(request, -ENOTTY);
        return;
    }
    memset(&data, 0, sizeof data);
    if (input_size)
        memcpy(&data, input, input_size);
    const int result = is_about_flags ? flags_serve(request, ino, command, &data.flags)
                                      : serve(request, command, &data.control);
    if (WITH_SNAPSHOTS && result == SNAPSHOT_CONTROL_HANDED_ON)
        fuse_reply_none(request);
    else if (result < 0)
        reply_status(request, result);
    else
        fuse_reply_ioctl(request, 0, &data, output_size);
}

void handle_control(struct fuse_lowlevel_ops *table)
{
    table->ioctl = on_ioctl;
}
