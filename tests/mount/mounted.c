#include "tests/mount/mounted.h"

#include <json-c/json.h>
#include <linux/magic.h>
#include <sched.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mount.h>
#include <sys/vfs.h>
#include <sys/wait.h>

enum { SIGNALLED = 128, POLL_MICROSECONDS = 2000, MOUNT_POLLS = 30000 };

/* The new namespace has a copy of every mount, and a copy would keep another's FUSE daemon from exiting. */
static void isolate(void)
{
    must_succeed(mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL));
    (void)run("umount --all --lazy --internal-only --no-canonicalize --types "
              "\"$(awk '$3 ~ /^fuse/ { print $3 }' /proc/self/mounts | paste -sd ,),fuse\"");
    must_run("mkdir dev; mount -t tmpfs -o mode=755 dev dev; cp -a /dev/null /dev/full /dev/zero "
             "/dev/urandom /dev/fuse dev;"
             "chmod 666 dev/fuse; mkdir dev/shm; mount --bind /dev/shm dev/shm; mount --move dev /dev");
    const char *scratch = getenv("SCRATCH");
    cr_assert(scratch && chdir(scratch) == 0); /* It may have been under the old /dev. */
}

void mounted_enter(void)
{
    if (access("/dev/fuse", R_OK | W_OK) < 0)
        cr_skip_test("FUSE is not available");
    const bool has_namespace = geteuid() == 0 && unshare(CLONE_NEWNS) == 0;
    scratch_enter();
    if (has_namespace)
        isolate();
    must_succeed(mkdir("mnt", 0755));
}

void mounted_leave(void)
{
    if (getenv("SCRATCH"))
        (void)run("fusermount3 -uqz \"$SCRATCH/mnt\"");
    scratch_leave();
}

void need_root(void)
{
    if (geteuid() != 0)
        cr_skip_test("it needs root");
}

void need_namespace(void)
{
    if (access("dev", F_OK) < 0)
        cr_skip_test("it needs root, and a mount namespace of its own");
}

void install(const char *fstab_options)
{
    need_namespace();
    must_run("mkdir bin; cp $TEPHRA_BUILD/tephra* $TEPHRA_BUILD/*.tephrafs bin;"
             "for type in tephrafs fuse.tephrafs fuseblk.tephrafs; do"
             "  ln -s tephrafs bin/mount.$type; ln -s tephractl bin/umount.$type; done;"
             "mount --bind bin /sbin; mount -o remount,bind,exec /sbin;"
             "echo $PWD/chip $PWD/mnt tephrafs %s 0 0 >fstab; mount --bind fstab /etc/fstab;"
             "chown 65534:65534 . mnt;" AS_NOBODY "/sbin/mkfs.tephrafs --chip nor-4m chip",
             fstab_options);
}

bool is_full_size(void)
{
    return getenv("TEPHRA_FULL_SIZE") != NULL;
}

static bool is_mounted(void)
{
    struct statfs system;
    return statfs("mnt", &system) == 0 && system.f_type == FUSE_SUPER_MAGIC;
}

pid_t start_daemon(const char *device, const char *options)
{
    char *const arguments[] = {"tephrafs", "-f", (char *)device, "mnt", "-o", (char *)options, NULL};
    posix_spawn_file_actions_t actions;
    pid_t daemon = 0;
    cr_assert(posix_spawn_file_actions_init(&actions) == 0 &&
              posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "daemon.log",
                                               O_WRONLY | O_CREAT | O_TRUNC, 0644) == 0 &&
              posix_spawnp(&daemon, arguments[0], &actions, NULL, arguments, environ) == 0);
    (void)posix_spawn_file_actions_destroy(&actions);

    for (int polls = 0; !is_mounted(); polls++) {
        if (polls == MOUNT_POLLS || waitpid(daemon, NULL, WNOHANG) != 0)
            cr_assert_fail("%s did not mount:\n%s", device, run("cat daemon.log").output);
        (void)usleep(POLL_MICROSECONDS);
    }
    return daemon;
}

pid_t mount_fresh(const char *chip, const char *options)
{
    must_run("mkfs.tephrafs --chip %s chip", chip);
    return start_daemon("chip", options);
}

int await_daemon(pid_t daemon)
{
    int status = 0;
    must_succeed(waitpid(daemon, &status, 0));
    return WIFEXITED(status) ? WEXITSTATUS(status) : SIGNALLED + WTERMSIG(status);
}

void unmount_cleanly(pid_t daemon)
{
    must_print("", "tephractl unmount mnt");
    const int status = await_daemon(daemon);
    if (status != 0)
        cr_assert_fail("the daemon exited with %d:\n%s", status, run("cat daemon.log").output);
}

void kill_daemon(pid_t daemon)
{
    must_succeed(kill(daemon, SIGKILL));
    cr_assert(await_daemon(daemon) == SIGNALLED + SIGKILL);
    must_run("fusermount3 -uz mnt");
}

pid_t remount(pid_t daemon)
{
    unmount_cleanly(daemon);
    return start_daemon("chip", "");
}

void finish_clean(pid_t daemon)
{
    unmount_cleanly(daemon);
    must_exit(0, "clean", "fsck.tephrafs -n chip");
    cr_assert(json_number("tephractl stats --json chip", "violations") == 0);
}

uint64_t json_number(const char *command, const char *key)
{
    const struct outcome outcome = must_run("%s", command);
    struct json_object *object = json_tokener_parse(outcome.output), *value = NULL;
    cr_assert(json_object_object_get_ex(object, key, &value), "no %s in:\n%s", key, outcome.output);
    const uint64_t number = json_object_get_uint64(value);
    json_object_put(object);
    return number;
}

void await_success(const char *command)
{
    must_run("for try in $(seq 600); do if %s; then exit; fi; sleep 0.05; done; exit 1", command);
}

pid_t daemon_of(const char *mountpoint)
{
    char command[256];
    (void)snprintf(command, sizeof command, "tephractl info --json %s", mountpoint);
    return (pid_t)json_number(command, "daemon_pid");
}

uint64_t chip_writes(void)
{
    return json_number("tephractl stats --json chip", "page_programs") +
           json_number("tephractl stats --json chip", "block_erases");
}

int must_open(const char *path, int flags)
{
    const int file = open(path, flags | O_CLOEXEC, 0644);
    cr_assert(file >= 0, "%s: %s", path, strerror(errno));
    return file;
}

struct stat must_stat(const char *path)
{
    struct stat status = {0};
    cr_assert(lstat(path, &status) == 0, "%s: %s", path, strerror(errno));
    return status;
}
