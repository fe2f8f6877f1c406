#include "tools/ctl/trial/mount.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tools/common/memory.h"
#include "tools/common/mounts.h"
#include "tools/common/program.h"
#include "tools/common/volume.h"
#include "tools/ctl/trial/key.h"
#include "tools/ctl/trial/process.h"

enum { LOOK_AGAIN_MILLISECONDS = 20 };

/* The daemon has escaped them already. */
static void show_messages(const struct trial_mount *mount)
{
    char text[4096];
    ssize_t length;
    for (off_t at = 0; (length = pread(mount->messages, text, sizeof text, at)) > 0; at += length)
        (void)fwrite(text, 1, (size_t)length, stderr);
}

static bool is_mounted(const char *point)
{
    struct mount_entry entry;
    return mounts_find(point, &entry);
}

/* Once the mount is there, any request waits until the daemon serves it. */
static bool await_mount(const struct trial_mount *mount, int table)
{
    while (!is_mounted(mount->point)) {
        if (waitpid(mount->daemon, NULL, WNOHANG) != 0)
            return false;
        (void)poll(&(struct pollfd){.fd = table, .events = POLLPRI}, 1, LOOK_AGAIN_MILLISECONDS);
    }
    return true;
}

static bool start_daemon(struct trial_mount *mount, const char *chip, const char *options,
                         struct launch launch)
{
    const int table = open("/proc/self/mountinfo", O_RDONLY | O_CLOEXEC);
    if (table < 0) {
        complain("/proc/self/mountinfo: %s", strerror(errno));
        return false;
    }
    const int key = trial_key_pipe();
    char *device = string_format("%s,nosync", chip),
         *all = key < 0 ? string_format("%s", options)
                        : string_format("%s,key-file=/proc/self/fd/%d", options, key);
    const char *const arguments[] = {"tephrafs", "-f", "-o", all, "--", device, mount->point, NULL};
    launch.arguments = arguments;
    launch.errors = mount->messages;
    launch.is_ours = true;
    mount->daemon = process_start(&launch);
    if (key >= 0)
        (void)close(key);
    free(all);
    const bool works = mount->daemon > 0 && await_mount(mount, table);
    free(device);
    (void)close(table);
    return works;
}

static bool mount_with(struct trial_mount *mount, const char *chip, const char *point, const char *options,
                       struct launch streams)
{
    *mount = (struct trial_mount){.point = point, .messages = memfd_create("messages", MFD_CLOEXEC)};
    if (mount->messages < 0 || (mkdir(point, S_IRWXU) < 0 && errno != EEXIST))
        complain("%s: %s", point, strerror(errno));
    else if (start_daemon(mount, chip, options, streams))
        return true;
    show_messages(mount);
    complain("cannot mount the chip");
    (void)close(mount->messages);
    return false;
}

bool trial_mount(struct trial_mount *mount, const char *chip, const char *point, const char *options)
{
    return mount_with(mount, chip, point, options, (struct launch){0});
}

bool trial_mount_recording(struct trial_mount *mount, const char *chip, const char *point,
                           const char *options, const char *recording)
{
    int ends[2];
    const int file = open(recording, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, S_IRUSR | S_IWUSR);
    if (file < 0 || pipe2(ends, O_CLOEXEC) < 0) {
        complain("%s: %s", recording, strerror(errno));
        if (file >= 0)
            (void)close(file);
        return false;
    }
    char *all = string_format("%s,record", options);
    const bool works = mount_with(mount, chip, point, all, (struct launch){.input = ends[0], .output = file});
    free(all);
    (void)close(file);
    (void)close(ends[0]);
    if (works)
        mount->printed = ends[1];
    else
        (void)close(ends[1]);
    return works;
}

const char *trial_setting(const char *options, const char *setting)
{
    const char *value = NULL;
    for (const char *next = options; next && (next = strstr(next, setting)); next++)
        if (next == options || next[-1] == ',')
            value = next + strlen(setting);
    return value;
}

enum tephra_compression trial_compression(const char *options)
{
    const char *value = trial_setting(options, "compress=");
    if (!value)
        return TEPHRA_COMPRESS_DEFAULT;
    char *name = must_have(strndup(value, strcspn(value, ",")));
    enum tephra_compression compression;
    const bool is_known = compression_parse(name, &compression) == 0;
    free(name);
    return is_known ? compression : TEPHRA_COMPRESS_DEFAULT;
}

static int stop_daemon(const struct trial_mount *mount, int signal)
{
    (void)kill(mount->daemon, signal);
    (void)kill(mount->daemon, SIGCONT);
    const int status = process_wait(mount->daemon);
    while (is_mounted(mount->point) && trial_detach(mount->point))
        continue;
    if (mount->printed)
        (void)close(mount->printed);
    return status;
}

bool trial_unmount(struct trial_mount *mount)
{
    const int status = stop_daemon(mount, SIGINT);
    if (status != 0) {
        show_messages(mount);
        complain("the daemon failed, with status %d", status);
    }
    (void)close(mount->messages);
    return status == 0;
}

void trial_abandon(struct trial_mount *mount)
{
    (void)stop_daemon(mount, SIGKILL);
    (void)close(mount->messages);
}

bool trial_detach(const char *point)
{
    if (umount2(point, MNT_DETACH | UMOUNT_NOFOLLOW) == 0)
        return true;
    const char *const arguments[] = {"fusermount3", "-uqz", "--", point, NULL};
    return errno == EPERM && process_succeeds((struct launch){.arguments = arguments});
}
