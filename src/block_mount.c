#include "src/block_mount.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/fuse.h>
#include <linux/loop.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "src/private_mount.h"
#include "src/protocol.h"

enum { LOOP_TRIES = 16 };

static const char loop_control[] = "/dev/loop-control";

/* Only its first request tells what a kernel offers, so this makes a mount just to read that. */
bool block_mount_is_needed(void)
{
    const int channel =
        access(loop_control, W_OK) < 0 ? -1 : open("/dev/fuse", O_RDWR | O_NONBLOCK | O_CLOEXEC);
    if (channel < 0)
        return false;
    char number[16];
    (void)snprintf(number, sizeof number, "%d", channel);
    const int root = private_mount("fuse", (const char *const[]){"fd", number, "rootmode", "40000", "user_id",
                                                                 "0", "group_id", "0", NULL});
    uint64_t init[FUSE_MIN_READ_BUFFER / sizeof(uint64_t)];
    const bool is_needed = root >= 0 && read(channel, init, sizeof init) > 0 && protocol_is_init(init) &&
                           protocol_syncfs_offer(init) == SYNCFS_ON_BLOCK_DEVICE;
    (void)close(channel);
    if (root >= 0)
        (void)close(root);
    return is_needed;
}

/* Returns an empty loop device, or -1. Another program may take a free one first. Only the child calls this,
 * so its exit closes what is left open. */
static int open_empty_loop(void)
{
    const int control = open(loop_control, O_RDWR), empty = memfd_create("tephrafs", 0);
    const struct loop_config configuration = {.fd = (uint32_t)empty, .info.lo_flags = LO_FLAGS_AUTOCLEAR};
    for (int tries = 0; tries < LOOP_TRIES && control >= 0 && empty >= 0; tries++) {
        char path[32];
        (void)snprintf(path, sizeof path, "/dev/loop%d", ioctl(control, LOOP_CTL_GET_FREE));
        const int loop = open(path, O_RDWR);
        if (loop < 0 || ioctl(loop, LOOP_CONFIGURE, &configuration) == 0)
            return loop;
        (void)close(loop);
    }
    return -1;
}

static bool make_node(const char *name, dev_t device)
{
    char path[PATH_MAX];
    (void)snprintf(path, sizeof path, "%s", name);
    for (char *slash = path; (slash = strchr(slash, '/')); *slash++ = '/') {
        *slash = '\0';
        (void)mkdir(path, S_IRWXU);
    }
    return mknod(path, S_IFBLK | S_IRUSR | S_IWUSR, device) == 0;
}

/* The kernel shows the path by which it found the block device, and mount(8), umount(8) and systemd match
 * that with fstab. So the child makes a node of the wanted name, in a tree that is its own. */
static bool mount_as_child(const char *source, const char *target, unsigned long flags, const char *options)
{
    const int tree = private_mount("tmpfs", (const char *const[]){NULL});
    const int point = open(target, O_PATH | O_DIRECTORY);
    const int loop = tree < 0 ? -1 : open_empty_loop();
    struct stat status;
    if (loop < 0 || fstat(loop, &status) < 0 || fchdir(tree) < 0)
        return false;
    const bool is_absolute = *source == '/';
    if (is_absolute && (chroot(".") < 0 || fchdir(point) < 0))
        return false;
    return make_node(source, status.st_rdev) &&
           mount(source, is_absolute ? "." : target, "fuseblk.tephrafs", flags, options) == 0;
}

bool block_mount(const char *source, const char *target, unsigned long flags, const char *options)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) < 0)
        return false;
    const pid_t child = fork();
    if (child == 0)
        _exit(!mount_as_child(source, target, flags, options) || write(ends[1], "", 1) < 0);

    /* An exit code would be lost if SIGCHLD is ignored. */
    (void)close(ends[1]);
    char success;
    const bool is_mounted = read(ends[0], &success, 1) == 1;
    (void)close(ends[0]);
    if (child > 0)
        (void)waitpid(child, NULL, 0);
    return is_mounted;
}
