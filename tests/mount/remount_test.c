/* Remounting, with and without the helper, and the rest of what mount(8), umount(8) and fstab ask for. */
#include <sched.h>
#include <signal.h>
#include <sys/mount.h>
#include <sys/wait.h>

#include "tests/mount/mounted.h"

MOUNT_SUITE(remount);

#define IS_READ_ONLY "tephractl info mnt | grep 'Mounted.*read-only'"

static pid_t mount_as_root(const char *options)
{
    need_namespace();
    return mount_fresh(SMALL_NAND, options);
}

Test(remount, mount_goes_from_read_only_to_read_write_and_back)
{
    install("ro,commit=0");
    must_run("mount $PWD/mnt");
    must_fail(mkdir("mnt/new", 0755), EROFS);
    for (int turn = 0; turn < 2; turn++) {
        must_run(
            "mount -o remount,rw $PWD/mnt; echo turn >>mnt/file; mount -o remount,ro $PWD/mnt;" IS_READ_ONLY);
        must_fail(mkdir("mnt/new", 0755), EROFS);
        must_print(turn ? "turn\nturn" : "turn", "tephractl cat chip /file");
        must_run(": >fstab"); /* Now mount(8) takes the type and the options from the kernel. */
    }
    must_run("umount mnt; fsck.tephrafs -n chip");
}

Test(remount, flags_and_settings_change_and_others_stay)
{
    install("defaults");
    must_run("tephrafs chip mnt -o system,commit=0,noexec,nosyncfs");
    must_run("tephrafs chip mnt -o remount,suid,commit=0.01,errors=remount-ro");
    must_exit(0, "rw,nodev,noexec,noatime", "findmnt -no OPTIONS mnt");
    must_run("mount -o remount $PWD/mnt");
    must_exit(0, "rw,noatime", "findmnt -no OPTIONS mnt");
    must_exit(0, "\"errors\": \"remount-ro\"", "tephractl info --json mnt");
    cr_assert(json_number("tephractl info --json mnt", "system") == 1);
    must_exit(0, "'cache' takes effect only at the next mount", "mount -o remount,cache=1M $PWD/mnt");
    must_print("", "mount -o remount,compress=zstd,system $PWD/mnt");
    must_run("umount mnt");
}

Test(remount, a_new_commit_interval_takes_effect)
{
    const pid_t daemon = mount_as_root("commit=86400,nosyncfs");
    must_run("touch mnt/first; sync mnt; touch mnt/second; tephractl stats chip >before;"
             "tephrafs chip mnt -o remount,commit=0.01");
    await_success("! tephractl stats chip | cmp -s - before");
    finish_clean(daemon);
}

/* mount(2) is all that busybox and systemd do. The write comes before the daemon can have read the table. */
Test(remount, without_the_helper_the_very_next_write_works)
{
    pid_t daemon = mount_as_root("ro,commit=0");
    for (int turn = 0; turn < 3; turn++) {
        must_succeed(mount(NULL, "mnt", NULL, MS_REMOUNT, NULL));
        const int file = must_open("mnt/file", O_WRONLY | O_CREAT | O_APPEND);
        cr_assert(write(file, "x", 1) == 1 && close(file) == 0);
        must_succeed(mount(NULL, "mnt", NULL, MS_REMOUNT | MS_RDONLY, NULL));
        await_success(IS_READ_ONLY);
    }
    kill_daemon(daemon);
    daemon = start_daemon("chip", "");
    must_print("xxx", "cat mnt/file");
    finish_clean(daemon);
}

Test(remount, one_from_another_namespace_works_too)
{
    const pid_t daemon = mount_as_root("ro");
    must_print("new", "unshare -m sh -ec 'mount -i -o remount,rw mnt; echo new >mnt/file'; cat mnt/file");
    finish_clean(daemon);
}

/* The daemon is stopped first, so it can do nothing between the remount and the cut. */
Test(remount, a_root_that_is_reset_at_once_after_one_has_lost_nothing)
{
    pid_t daemon = mount_as_root("system,ro,commit=0,nosyncfs");
    must_run("mount -i -o remount,rw mnt; cp -a /usr/include/netinet mnt; chmod 700 mnt/netinet/in.h");
    must_succeed(kill(daemon, SIGSTOP));
    must_succeed(mount(NULL, "mnt", NULL, MS_REMOUNT | MS_RDONLY, NULL));
    kill_daemon(daemon);
    must_exit(0, "clean", "fsck.tephrafs -n chip");
    daemon = start_daemon("chip", "");
    must_print("700", "diff -r /usr/include/netinet mnt/netinet; stat -c %%a mnt/netinet/in.h");
    finish_clean(daemon);
}

/* A mount that finds an open log closes it at once, and one that finds none writes nothing. */
Test(remount, one_to_read_only_closes_the_log_with_or_without_the_helper)
{
    static const char *const ways[] = {"tephrafs chip mnt -o remount,ro", "mount -i -o remount,ro mnt"};
    pid_t daemon = mount_as_root("commit=0");
    for (size_t i = 0; i < sizeof ways / sizeof *ways; i++) {
        must_run("echo %zu >mnt/file; %s", i, ways[i]);
        if (i > 0)
            await_success(IS_READ_ONLY);
        kill_daemon(daemon);
        const uint64_t writes = chip_writes();
        daemon = start_daemon("chip", "commit=0");
        must_run("grep %zu mnt/file", i);
        cr_assert(chip_writes() == writes);
    }
    finish_clean(daemon);
}

Test(remount, a_root_recovers_from_a_cut_only_once_it_is_read_write)
{
    pid_t daemon = mount_as_root("");
    must_run("echo synced >mnt/file; sync mnt/file");
    kill_daemon(daemon);
    const uint64_t writes = chip_writes();
    daemon = start_daemon("chip", "system,ro");
    const int file = must_open("mnt/file", O_RDONLY);
    cr_assert(chip_writes() == writes);
    must_run("tephrafs chip mnt -o remount,rw; echo more >>mnt/file");
    char text[16] = "";
    cr_assert(read(file, text, sizeof text - 1) > 0 && close(file) == 0);
    cr_assert_str_eq(text, "synced\nmore\n");
    finish_clean(daemon);
}

static pid_t mount_damaged_image(const char *options)
{
    need_namespace();
    must_run("mkdir tree; seq -f 'line %%g' 9000 >tree/bad;"
             "mkfs.tephrafs --chip nor-4m --image --compress none -d tree image;"
             "printf X | dd of=image bs=1 conv=notrunc seek=$(grep -abo 'line 4500' image | cut -d: -f1)");
    return start_daemon("image", options);
}

Test(remount, errors_remount_ro_keeps_what_came_before_and_refuses_the_rest)
{
    pid_t daemon = mount_damaged_image("errors=remount-ro,commit=0");
    must_exit(1, "Input/output error", "echo kept >mnt/before; cat mnt/bad >copy");
    must_fail(mkdir("mnt/after", 0755), EROFS);
    await_success("findmnt -no OPTIONS mnt | grep ^ro,");
    cr_assert(json_number("tephractl info --json mnt", "stopped_by_error") == 1);
    must_exit(0, "remounting read-only after an error", "cat daemon.log");
    kill_daemon(daemon);
    daemon = start_daemon("image", "");
    must_print("kept", "cat mnt/before");
    unmount_cleanly(daemon);
}

Test(remount, errors_remount_ro_stops_a_file_that_is_open_too)
{
    const pid_t daemon = mount_damaged_image("errors=remount-ro");
    const int file = must_open("mnt/log", O_WRONLY | O_CREAT);
    must_exit(1, "Input/output error", "cat mnt/bad >copy");
    must_fail(write(file, "x", 1), EROFS);
    must_fail(open("mnt/log", O_WRONLY), EROFS);
    must_succeed(close(file));
    unmount_cleanly(daemon);
}

Test(remount, after_errors_remount_ro_it_lasts_until_damage_is_met_again)
{
    const pid_t daemon = mount_damaged_image("errors=remount-ro");
    for (int turn = 0; turn < 2; turn++) {
        must_exit(1, "Input/output error", "cat mnt/bad mnt/bad >copy");
        await_success("findmnt -no OPTIONS mnt | grep ^ro,");
        must_run("tephrafs image mnt -o remount,rw; mkdir mnt/after%d", turn);
    }
    must_run("rm mnt/bad; mkdir mnt/last");
    unmount_cleanly(daemon);
}

Test(remount, one_that_the_daemon_cannot_be_told_of_changes_nothing)
{
    const pid_t daemon = mount_as_root("");
    must_run("ls mnt; stat mnt");
    must_succeed(kill(daemon, SIGKILL));
    (void)await_daemon(daemon);
    must_exit(1, "cannot tell its daemon", "tephrafs chip mnt -o remount,ro");
    must_exit(0, "rw,", "findmnt -no OPTIONS mnt; fusermount3 -uz mnt");
}

/* When the kernel refuses a remount, busybox runs the helper, and leaves out `remount,ro`. */
Test(remount, a_busy_one_that_comes_back_as_a_mount_is_told_the_likely_cause)
{
    install("defaults");
    must_run("mount $PWD/mnt");
    must_exit(32, "open for writing", "mount.tephrafs $PWD/chip $PWD/mnt -o user_id=0,group_id=0");
    must_run("touch mnt/file; umount mnt");
}

Test(remount, by_default_damage_costs_only_its_own_file)
{
    const pid_t daemon = mount_damaged_image("");
    must_exit(1, "Input/output error", "cat mnt/bad >copy");
    must_run("mkdir mnt/after");
    unmount_cleanly(daemon);
}

Test(remount, a_file_that_is_open_for_writing_refuses_it_and_stays_writable)
{
    const pid_t daemon = mount_as_root("");
    const int file = must_open("mnt/file", O_WRONLY | O_CREAT);
    must_exit(1, "busy", "tephrafs chip mnt -o remount,ro");
    cr_assert(write(file, "x", 1) == 1 && close(file) == 0);
    must_exit(1, "not the mount point", "tephrafs chip . -o remount,ro");
    finish_clean(daemon);
}

Test(remount, readers_share_a_read_only_mount_and_keep_it_so)
{
    const pid_t daemon = mount_as_root("ro");
    must_run("mkdir other; fsck.tephrafs -n chip; tephrafs chip other -o ro");
    must_exit(1, "another program is reading", "tephrafs chip mnt -o remount,rw");
    must_exit(1, "opened only for reading", "tephrafs chip other -o remount,rw");
    must_exit(0, "ro,", "findmnt -no OPTIONS mnt; tephractl unmount other");
    must_exit(1, "", "flock --nonblock chip true");
    must_run("tephrafs chip mnt -o remount,rw; touch mnt/file");
    must_exit(1, "", "flock --nonblock --shared chip true");
    finish_clean(daemon);
}

Test(remount, a_salvaged_volume_stays_read_only)
{
    const pid_t daemon = mount_as_root("salvage");
    const uint64_t writes = chip_writes();
    must_exit(1, "mnt: ", "tephrafs chip mnt -o remount,rw");
    must_succeed(mount(NULL, "mnt", NULL, MS_REMOUNT, NULL));
    must_fail(mkdir("mnt/new", 0755), EROFS);
    finish_clean(daemon);
    cr_assert(chip_writes() == writes);
}

/* The daemon shares a core with umount and gives way to it, so an umount that did not wait would end first.
 */
Test(remount, umount_returns_when_the_daemon_has_exited)
{
    install("defaults");
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET((size_t)sched_getcpu(), &one);
    must_succeed(sched_setaffinity(0, sizeof one, &one));
    for (int turn = 0; turn < 3; turn++) {
        const pid_t daemon = start_daemon("chip", "commit=0,nosyncfs");
        must_run("head -c 100K /dev/urandom >mnt/file");
        must_succeed(sched_setscheduler(daemon, SCHED_IDLE, &(struct sched_param){0}));
        must_run("exec umount mnt");
        int status = -1;
        cr_assert(waitpid(daemon, &status, WNOHANG) == daemon && status == 0);
    }
    must_run("fsck.tephrafs -n chip");
}

Test(remount, umount_of_one_of_two_mounts_syncs_and_does_not_wait)
{
    install("defaults");
    pid_t daemon = start_daemon("chip", "commit=0,nosyncfs");
    must_run("mkdir other; mount --bind mnt other; echo kept >other/file; timeout 30 umount other");
    kill_daemon(daemon);
    daemon = start_daemon("chip", "");
    must_print("kept", "cat mnt/file");
    finish_clean(daemon);
}

Test(remount, umount_keeps_its_flags_for_a_busy_or_stuck_mount)
{
    install("defaults");
    const pid_t daemon = start_daemon("chip", "nosyncfs");
    must_exit(32, "in use", "exec 3<mnt; umount mnt");
    must_exit(0, "remounted read-only", "exec 3<mnt; umount -r mnt;" IS_READ_ONLY);
    must_succeed(kill(daemon, SIGSTOP));
    const int status = run("timeout -s KILL 30 umount -c -l $PWD/mnt").status;
    must_succeed(kill(daemon, SIGCONT));
    cr_assert(status == 0 && await_daemon(daemon) == 0);
}

Test(remount, nofail_excuses_an_absent_device_and_nothing_else)
{
    install("nofail");
    must_print("", "mv chip kept; mount -a; mount $PWD/mnt; mount -t tephrafs -o nofail mtd:absent mnt");
    must_exit(32, "not a mountpoint", "mountpoint mnt");
    must_exit(32, "chip: ", "seq 200000 >chip; mount $PWD/mnt");
    must_exit(32, "not a regular file", "mount -t tephrafs -o nofail /dev/null mnt");
    must_run("mv kept chip; mount -a; mount -a; umount mnt");
}
