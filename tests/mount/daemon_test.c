/* The daemon's life: starting, the commit timer, idle work, signals and unmounting. */
#include <signal.h>
#include <sys/wait.h>

#include "tests/mount/mounted.h"

MOUNT_SUITE(daemon);

/* Longer than the default commit timer, and than the quiet before idle work. */
#define WAIT_OUT_TIMERS "sleep 1.6"

Test(daemon, the_mount_works_as_soon_as_the_command_returns)
{
    must_run("mkfs.tephrafs --chip nor-4m chip");
    must_print("fuse.tephrafs", "tephrafs chip mnt | cat; echo kept >mnt/file; findmnt -no FSTYPE mnt");
    must_print("kept", "tephractl unmount mnt; tephrafs chip mnt; cat mnt/file; tephractl unmount mnt");
}

Test(daemon, the_timer_saves_a_file_that_is_still_open)
{
    pid_t daemon = mount_fresh("nand-128m", "nosyncfs");
    must_run("touch mnt/other; sync mnt/other");
    const uint64_t writes = chip_writes();
    const int file = must_open("mnt/file", O_WRONLY | O_CREAT);
    must_succeed(write(file, "unsynced", 8));
    must_run("sync -f mnt");
    for (int tries = 0; tries < 20 && chip_writes() == writes; tries++)
        must_run("sleep 0.5");
    must_run("df mnt"); /* Answered only once the timer's sync is over. */
    kill_daemon(daemon);
    (void)close(file);

    daemon = start_daemon("chip", "");
    must_print("unsynced", "cat mnt/file");
    finish_clean(daemon);
}

Test(daemon, the_timer_fires_on_a_mount_that_is_never_idle)
{
    const pid_t daemon = mount_fresh("nand-128m", "commit=0.1");
    must_run("touch mnt/other; sync mnt/other");
    const uint64_t writes = chip_writes();
    must_run("for turn in $(seq 60); do touch mnt/other; sleep 0.01; done");
    cr_assert(chip_writes() > writes);
    finish_clean(daemon);
}

Test(daemon, without_the_timer_only_synced_changes_survive)
{
    pid_t daemon = mount_fresh("nand-128m", "commit=0,nosyncfs");
    must_run("echo >mnt/synced; sync mnt; echo >mnt/unsynced;" WAIT_OUT_TIMERS);
    kill_daemon(daemon);
    daemon = start_daemon("chip", "");
    must_print("synced", "ls mnt");
    finish_clean(daemon);
}

Test(daemon, the_sync_option_makes_each_change_durable)
{
    static const char *const changes[][2] = {{"mkdir mnt/a", "test -d mnt/a"},
                                             {"echo data >mnt/b", "grep data mnt/b"},
                                             {"chmod 700 mnt/b", "test -x mnt/b"},
                                             {"mv mnt/b mnt/c", "test -f mnt/c"}};
    pid_t daemon = mount_fresh("nor-4m", "commit=0,sync");
    for (size_t i = 0; i < sizeof changes / sizeof *changes; i++) {
        must_run("%s", changes[i][0]);
        kill_daemon(daemon);
        daemon = start_daemon("chip", "commit=0,sync");
        must_run("%s", changes[i][1]);
    }
    finish_clean(daemon);
}

Test(daemon, the_usual_options_of_fuse_work)
{
    const pid_t daemon =
        mount_fresh("nor-4m", "max_read=8192,max_write=8192,max_readahead=65536,fsname=data");
    must_exit(0, "max_read=8192", "findmnt -n -o OPTIONS --source data");
    must_run("head -c 100K /dev/urandom >file; cp file mnt; dd if=mnt/file iflag=direct bs=64K | cmp - file");
    finish_clean(daemon);
}

/* fusermount3 takes a mount for dead only if it cannot open the root, so that open must reach the daemon. */
Test(daemon, with_auto_unmount_opening_the_root_needs_the_daemon)
{
    const pid_t daemon = mount_fresh("nor-4m", "auto_unmount");
    must_run("ls -a mnt; stat mnt");
    must_succeed(kill(daemon, SIGSTOP));
    must_succeed(waitpid(daemon, NULL, WUNTRACED));
    const int status = run("timeout 0.3 sh -c 'exec <mnt'").status;
    must_succeed(kill(daemon, SIGCONT));
    cr_assert(status == 124);
    finish_clean(daemon);
}

Test(daemon, a_signal_unmounts_and_loses_nothing)
{
    static const int signals[] = {SIGINT, SIGTERM, SIGHUP};
    pid_t daemon = mount_fresh("nor-4m", "commit=0");
    for (size_t i = 0; i < sizeof signals / sizeof *signals; i++) {
        const int file = must_open("mnt/file", O_WRONLY | O_CREAT | O_APPEND);
        must_succeed(write(file, "x", 1));
        must_succeed(kill(daemon, signals[i]));
        cr_assert(await_daemon(daemon) == 0);
        must_print("", "ls -A mnt");
        (void)close(file);
        daemon = start_daemon("chip", "commit=0");
    }
    must_print("xxx", "cat mnt/file");
    finish_clean(daemon);
}

Test(daemon, tools_wait_for_the_daemon_after_a_plain_unmount)
{
    must_run("mkfs.tephrafs --chip nand-128m chip; tephrafs chip mnt -o commit=0; seq 100000 >numbers");
    must_exit(0, "files: 1,", "cp numbers mnt/a; fusermount3 -u mnt; fsck.tephrafs -n chip");
    must_run("tephrafs chip mnt -o commit=0; cp numbers mnt/b; fusermount3 -u mnt; tephrafs chip mnt;"
             "cmp numbers mnt/b; tephractl unmount mnt");
}

/* A second mount of the same volume holds the daemon up for a moment. */
Test(daemon, the_device_is_free_when_tephractl_unmount_returns)
{
    need_namespace();
    const pid_t daemon = mount_fresh("nand-128m", "");
    must_exit(1, "", "flock --nonblock chip true");
    must_run("mkdir other; mount --bind mnt other; (sleep 0.5; umount other) &"
             "tephractl unmount mnt; flock --nonblock chip true");
    cr_assert(await_daemon(daemon) == 0);
}

Test(daemon, a_mount_in_use_stays_mounted)
{
    const pid_t daemon = mount_fresh("nor-4m", "");
    must_exit(1, "mnt: ", "exec 3>mnt/file; echo still >&3; tephractl unmount mnt");
    must_print("still", "cat mnt/file");
    finish_clean(daemon);
}

Test(daemon, the_mount_of_a_dead_daemon_is_explained_and_cleared)
{
    const pid_t daemon = mount_fresh("nor-4m", "");
    must_succeed(kill(daemon, SIGKILL));
    (void)await_daemon(daemon);
    must_exit(1, "tephractl unmount", "tephrafs chip mnt");
    must_exit(1, "tephractl unmount", "tephractl info mnt");
    must_exit(0, "had stopped", "tephractl unmount mnt/");
    finish_clean(start_daemon("chip", ""));
}

Test(daemon, a_mount_that_only_reads_programs_nothing)
{
    pid_t daemon = mount_fresh(SMALL_NAND, "");
    must_run(
        "cp -a /usr/include/netinet mnt; for turn in $(seq 12); do head -c 1M /dev/urandom >mnt/churn; done");
    unmount_cleanly(daemon);
    const uint64_t writes = chip_writes();

    daemon = start_daemon("chip", "");
    must_run(
        "tar -cf copy.tar mnt; ls -lR mnt; df mnt; sync mnt mnt/churn; tephractl info mnt;" WAIT_OUT_TIMERS);
    finish_clean(daemon);
    cr_assert(chip_writes() == writes);
}

Test(daemon, a_read_only_mount_writes_nothing_even_after_a_cut)
{
    pid_t daemon = mount_fresh(SMALL_NAND, "");
    must_run("echo synced >mnt/file; sync mnt/file");
    kill_daemon(daemon);
    const uint64_t writes = chip_writes();

    daemon = start_daemon("chip", "ro");
    must_print("synced", "cat mnt/file");
    must_fail(open("mnt/file", O_WRONLY), EROFS);
    must_fail(mkdir("mnt/new", 0755), EROFS);
    must_exit(1, "read-only", "tephractl grow mnt");
    finish_clean(daemon);
    cr_assert(chip_writes() == writes);
}

/* Reads a file whose bits flip often enough for its blocks to need moving, and then ends the flips. */
static pid_t mount_and_read_fading_file(uint64_t *writes_before)
{
    const pid_t daemon = mount_fresh(SMALL_NAND, "");
    must_run("head -c 1M /dev/urandom >mnt/file");
    unmount_cleanly(daemon);
    *writes_before = chip_writes();
    const pid_t reader = start_daemon("chip", "");
    must_run("tephractl inject chip seed=1 bitflip=0.0004; cksum mnt/file; tephractl inject chip none");
    return reader;
}

static void await_scrub(uint64_t writes_before, const char *meanwhile)
{
    for (int tries = 0; chip_writes() == writes_before; tries++) {
        cr_assert(tries < 30, "nothing was scrubbed");
        must_run("%s", meanwhile);
    }
}

Test(daemon, an_idle_mount_scrubs_and_then_rests)
{
    uint64_t writes;
    const pid_t daemon = mount_and_read_fading_file(&writes);
    await_scrub(writes, "sleep 0.5");
    must_run(WAIT_OUT_TIMERS);
    writes = chip_writes();
    must_run(WAIT_OUT_TIMERS);
    cr_assert(chip_writes() == writes);
    finish_clean(daemon);
}

Test(daemon, a_mount_that_is_never_idle_scrubs_too)
{
    uint64_t writes;
    const pid_t daemon = mount_and_read_fading_file(&writes);
    await_scrub(writes, "for turn in 1 2 3 4 5; do stat -f mnt; sleep 0.1; done");
    finish_clean(daemon);
}
