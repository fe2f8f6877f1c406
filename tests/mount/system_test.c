/* -o system, and a daemon that never waits for its own mount or for a reader of its messages. */
#include <signal.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/un.h>

#include "tests/mount/mounted.h"
#include "tools/common/control.h"

MOUNT_SUITE(system);

static bool is_sanitized(void)
{
    return run("grep -q -e __asan_init -e __tsan_init $TEPHRA_BUILD/tephrafs").status == 0;
}

static void await_sync_way(enum control_sync_way way)
{
    const int root = must_open("mnt", O_RDONLY);
    struct control_mount mount = {0};
    for (int tries = 0; mount.sync_way != way; tries++) {
        cr_assert(tries < 10000);
        (void)usleep(2000);
        must_succeed(ioctl(root, CONTROL_MOUNT, &mount));
    }
    must_succeed(close(root));
}

Test(system, sigterm_syncs_and_from_then_on_so_does_every_write)
{
    static const int signals[] = {SIGTERM, SIGHUP};
    must_run("mkfs.tephrafs --chip nor-4m chip");
    for (size_t i = 0; i < 2 * (sizeof signals / sizeof *signals); i++) {
        const bool writes_after = i % 2;
        pid_t daemon = start_daemon("chip", "system,commit=0");

        /* No program is started while the file is open, since that would close a copy of it. */
        const int file = must_open("mnt/state", O_WRONLY | O_CREAT | O_TRUNC);
        cr_assert(write(file, "before", 6) == 6);
        must_succeed(kill(daemon, signals[i / 2]));
        await_sync_way(CONTROL_SYNC_EVERY_CHANGE);
        cr_assert(!writes_after || write(file, " after", 6) == 6);
        kill_daemon(daemon);
        (void)close(file);

        daemon = start_daemon("chip", "");
        must_print(writes_after ? "before after" : "before", "cat mnt/state");
        finish_clean(daemon);
    }
}

Test(system, sigint_still_unmounts_and_finds_a_mount_that_has_moved)
{
    need_namespace();
    const pid_t daemon = mount_fresh("nor-4m", "system");
    must_run("mkdir moved; mount --move mnt moved; mount -t tmpfs other mnt");
    must_succeed(kill(daemon, SIGINT));
    cr_assert(await_daemon(daemon) == 0);
    must_exit(1, "", "findmnt moved");
    must_print("tmpfs", "findmnt -no FSTYPE mnt; umount mnt");
}

Test(system, a_daemon_that_is_stopped_goes_on_by_itself_each_time)
{
    const pid_t daemon = mount_fresh("nor-4m", "system");
    for (int turn = 0; turn < 2; turn++) {
        must_succeed(kill(daemon, SIGSTOP));
        const int status = run("timeout -s KILL 30 stat -f mnt").status;
        if (status != 0)
            must_succeed(kill(daemon, SIGCONT));
        cr_assert(status == 0);
    }
    finish_clean(daemon);
}

Test(system, the_daemon_is_marked_for_systemd_and_kept_in_ram)
{
    need_root();
    const pid_t daemon = mount_fresh("nor-4m", "system");
    must_print("@", "head -c 1 /proc/%d/cmdline", daemon);

    /* A container may withhold the privilege, and then the daemon must say so. */
    const bool may_adjust = run("echo -1000 >/proc/self/oom_score_adj").status == 0;
    cr_assert(json_number("tephractl info --json mnt", "oom_exempt") == may_adjust);
    if (may_adjust)
        must_print("-1000", "cat /proc/%d/oom_score_adj", daemon);
    else
        must_exit(0, "cannot keep the OOM killer away", "cat daemon.log");
    if (!json_number("tephractl info --json mnt", "locked_in_ram"))
        must_exit(0, "cannot lock the daemon in RAM", "cat daemon.log");
    else if (!is_sanitized()) /* A sanitizer makes mlockall do nothing. */
        must_print("",
                   "awk '/^[0-9a-f]+-/ { name = $6 } /^VmFlags/ && !/ lo / && name !~ /^.v/ { print name }' "
                   "/proc/%d/smaps",
                   daemon);
    finish_clean(daemon);
}

/* ---- Messages ---- */

/* Makes a volume whose file gives an error, and so a message, at each read. */
static void make_failing_chip(void)
{
    must_run("mkfs.tephrafs --chip " SMALL_NAND " chip; tephrafs chip mnt; head -c 8K /dev/urandom >mnt/file;"
             "tephractl unmount mnt");
}

static void meet_errors(const char *mountpoint, int count)
{
    must_run("tephractl inject chip bitflip=0.1");
    char path[64], byte;
    (void)snprintf(path, sizeof path, "%s/file", mountpoint);
    const int file = must_open(path, O_RDONLY);
    for (int i = 0; i < count; i++)
        must_fail(pread(file, &byte, 1, 0), EIO);
    must_succeed(close(file));
}

static int listen_as_syslog(void)
{
    const struct sockaddr_un address = {.sun_family = AF_UNIX, .sun_path = "/dev/log"};
    const int log = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    (void)unlink(address.sun_path);
    must_succeed(bind(log, (const struct sockaddr *)&address, sizeof address));
    must_succeed(
        setsockopt(log, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){.tv_sec = 20}, sizeof(struct timeval)));
    return log;
}

static void must_receive(int log, const char *words)
{
    char message[1024] = "";
    must_succeed(recv(log, message, sizeof message - 1, 0));
    cr_assert(strstr(message, ">tephrafs[") && strstr(message, words), "%s", message);
}

static void drain(int descriptor)
{
    const int flags = fcntl(descriptor, F_GETFL);
    must_succeed(fcntl(descriptor, F_SETFL, O_NONBLOCK));
    for (char bytes[4096]; read(descriptor, bytes, sizeof bytes) > 0;)
        continue;
    must_succeed(fcntl(descriptor, F_SETFL, flags));
}

Test(system, messages_go_to_syslog_even_one_that_starts_later)
{
    need_namespace();
    make_failing_chip();
    int log = listen_as_syslog();
    must_run("tephrafs chip mnt -o ro; stat mnt/file");
    meet_errors("mnt", 1);
    must_receive(log, "chip: ");
    must_succeed(close(log));

    log = listen_as_syslog();
    meet_errors("mnt", 1);
    must_receive(log, "chip: ");
    must_succeed(close(log));
    must_run("tephractl unmount mnt");
}

Test(system, a_syslog_that_does_not_read_holds_nothing_up, .timeout = 120)
{
    need_namespace();
    make_failing_chip();
    const int log = listen_as_syslog();
    must_run("tephrafs chip mnt -o ro; stat mnt/file");
    meet_errors("mnt", 600);
    drain(log);
    meet_errors("mnt", 1);
    must_receive(log, "were dropped");
    must_succeed(close(log));
    must_run("tephractl unmount mnt");
}

Test(system, nor_does_a_standard_error_that_is_full, .timeout = 120)
{
    make_failing_chip();
    must_succeed(mkfifo("daemon.log", 0600));
    const int reader = must_open("daemon.log", O_RDWR);
    must_succeed(fcntl(reader, F_SETPIPE_SZ, 4096));
    const pid_t daemon = start_daemon("chip", "ro");
    (void)must_stat("mnt/file");
    meet_errors("mnt", 100);
    drain(reader);
    meet_errors("mnt", 1);
    must_exit(0, "were dropped", "head -n 1 daemon.log");
    unmount_cleanly(daemon);
    must_succeed(close(reader));
}

Test(system, a_system_mount_logs_to_the_kernel_which_outlasts_switch_root)
{
    need_namespace();
    make_failing_chip();
    must_run("touch /dev/kmsg; ln /dev/kmsg /dev/kept; tephrafs chip mnt -o system,ro; rm /dev/kmsg; stat "
             "mnt/file");
    meet_errors("mnt", 1);
    must_run("grep '^<2[0-9]>tephrafs.*chip: ' /dev/kept; tephractl unmount mnt");
}

/* A daemon that waits for itself cannot be timed out by its clients, so the script ends it after a while. */
#define WATCHDOG "(sleep 30; kill -9 $daemon) >watchdog.log 2>&1 & trap \"kill $!\" EXIT;"

Test(system, a_mount_may_cover_the_directories_that_a_daemon_uses)
{
    need_namespace();
    make_failing_chip();
    must_run("cp chip sound");
    /* A sanitizer reads /proc in every program, even to find its own options. */
    static const char *const places[] = {"/etc", "/dev", "/sys", "/proc"};
    const size_t count = sizeof places / sizeof *places - is_sanitized();
    for (size_t i = 0; i < count; i++) {
        must_run("rm -f go; cp sound chip; tephractl inject chip none");
        must_exit(
            0, "Input/output error",
            "cat >script <<'END'\n"
            "(until test -s go; do sleep 0.05; done; exec tephrafs -f chip %s 2>log) & daemon=$!;" WATCHDOG
            " sleep 0.1; echo >go\n"
            "until test -e %s/file; do sleep 0.05; kill -0 $daemon; done\n"
            "echo new >%s/new; sync %s/new; tephractl inject chip bitflip=0.1; cat %s/file || true\n"
            "tephractl inject chip none; kill -TERM $daemon; wait $daemon\n"
            "END\n"
            "ASAN_OPTIONS=detect_leaks=0 unshare -m sh -e script; fsck.tephrafs -n chip",
            places[i], places[i], places[i], places[i], places[i]);
    }
}

/* pivot_root changes the daemon's root too. It then logs a fault, looks up a caller's groups, and sees a
 * remount. */
Test(system, a_mount_may_become_the_root_of_its_own_daemon)
{
    need_namespace();
    make_failing_chip();
    must_exit(
        0, "served to the end",
        "cat >script <<'END'\n"
        "tephrafs chip mnt -o suid,dev; daemon=$(tephractl info --json mnt | tr -dc 'a-z_0-9\\n' | sed -n "
        "s/daemon_pid//p)\n" WATCHDOG "\n"
        "mkdir mnt/usr mnt/old mnt/proc mnt/etc mnt/dev; cp -a /bin /sbin /lib* mnt\n"
        "mount --rbind /usr mnt/usr; mount -t proc proc mnt/proc\n"
        "touch mnt/acl; chown 65534:7 mnt/acl; chmod 2755 mnt/acl; sync mnt\n"
        "cd mnt; pivot_root . old; cd /; PATH=/old$TEPHRA_BUILD:$PATH; hash -r\n"
        "setpriv --reuid=65534 --regid=65534 --groups=5,7 setfacl -m u:1:r acl; test -g acl\n"
        "stat file; sync /; tephractl inject /old$SCRATCH/chip bitflip=0.1; if cat file; then exit 1; fi\n"
        "tephractl inject /old$SCRATCH/chip none; mount -i -o remount,ro /\n"
        "until tephractl info / | grep 'Mounted.*read-only'; do sleep 0.05; kill -0 $daemon; done\n"
        "echo served to the end; kill -INT $daemon\n"
        "END\n"
        "unshare -m sh -e script");
    must_run("fsck.tephrafs -n chip");
}
