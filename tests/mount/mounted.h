/* A test's own mount: the emulated chip "chip" on the directory "mnt", in its scratch directory.
 *
 * As root, a test also gets a mount namespace and a /dev of its own, so it leaves nothing mounted, logs only
 * to itself, and can act as other users. Without FUSE it is skipped. */
#ifndef TESTS_MOUNT_MOUNTED_H
#define TESTS_MOUNT_MOUNTED_H

#include <criterion/criterion.h>
#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/support/run.h"

/* Small, so that tests fill it quickly. */
#define SMALL_NAND "nand:size=8M,block=64K,page=2K"

/* Put before a command, to run it as a user with no privileges. */
#define AS_NOBODY "setpriv --reuid=65534 --regid=65534 --clear-groups "

#define MOUNT_SUITE(name) TestSuite(name, .init = mounted_enter, .fini = mounted_leave)
void mounted_enter(void);
void mounted_leave(void);

/* These skip the test unless it has that. */
void need_root(void);
void need_namespace(void);

/* Puts the programs and their helpers' names in /sbin, where any user and mount(8) find them, and "chip" in
 * fstab, in this test's namespace. It formats "chip". */
void install(const char *fstab_options);

/* Whether `make soak-mount` is running it. */
bool is_full_size(void);

/* Starts `tephrafs -f`, with its messages in "daemon.log", and returns once it serves. */
pid_t start_daemon(const char *device, const char *options);

/* Formats "chip" and mounts it. */
pid_t mount_fresh(const char *chip, const char *options);

/* Returns the daemon's exit code, or 128 plus the signal. */
int await_daemon(pid_t daemon);

/* Unmounts. The daemon must exit with success, which under the sanitizers also means with no leak. */
void unmount_cleanly(pid_t daemon);

/* Stops the daemon as a power cut would, and clears its mount. */
void kill_daemon(pid_t daemon);

/* Unmounts and mounts again, so that what follows comes from flash and not from the kernel's caches. */
pid_t remount(pid_t daemon);

/* Unmounts; then fsck must find nothing, and no rule of the chip may have been broken. */
void finish_clean(pid_t daemon);

/* A number from the JSON object that a command prints. */
uint64_t json_number(const char *command, const char *key);

/* Waits until a command succeeds, for what the daemon does in its own time. */
void await_success(const char *command);

/* The daemon of a mount that went into the background. */
pid_t daemon_of(const char *mountpoint);

/* Programs and erases so far, of "chip". */
uint64_t chip_writes(void);

int must_open(const char *path, int flags);
struct stat must_stat(const char *path);

#define must_succeed(call) cr_assert((call) >= 0, "%s: %s", #call, strerror(errno))
#define must_fail(call, code)                                                                                \
    cr_assert((call) < 0 && errno == (code), "%s should give %s: %s", #call, #code, strerror(errno))

#endif
