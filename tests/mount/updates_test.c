/* The requests about snapshots and updates, and the options that choose a tree. */
#include <stdlib.h>
#include <sys/mman.h>

#include "tests/mount/snapshots.h"

MOUNT_SUITE(updates);

static struct tephra_update_status status_now(void)
{
    struct tephra_update_status status;
    cr_assert_eq(ask(CONTROL_UPDATE_STATUS, &status), 0);
    return status;
}

static pid_t mount_again(pid_t daemon, const char *options)
{
    unmount_cleanly(daemon);
    return start_daemon("chip", options);
}

static long resident_kib(pid_t daemon)
{
    return strtol(must_run("awk '/^RssAnon/ { print $2 }' /proc/%d/status", daemon).output, NULL, 10);
}

Test(updates, the_most_snapshots_with_the_longest_names_are_listed_and_browsed_in_little_ram)
{
    const pid_t daemon = mount_fresh(SMALL_NAND, "");
    must_run("seq 20000 >mnt/file");
    char name[TEPHRA_NAME_MAX + 1];
    for (int i = 0; i < TEPHRA_SNAPSHOTS_MAX; i++) {
        (void)snprintf(name, sizeof name, "%0255d", i);
        if (i == TEPHRA_SNAPSHOTS_MAX - 1)
            must_run("head -c 100K /dev/urandom >mnt/last");
        take(name);
    }
    cr_assert_eq(ask_about(CONTROL_SNAPSHOT_CREATE, "more", 0), -EMLINK);
    must_run("rm mnt/last");

    struct control_snapshot_sizes sizes;
    cr_assert(ask(CONTROL_SNAPSHOT_SIZES, &sizes) == 0 && sizes.count == TEPHRA_SNAPSHOTS_MAX);
    cr_assert(sizes.frees[0] < 4096 && sizes.frees[TEPHRA_SNAPSHOTS_MAX - 1] > 90 * 1024);
    int count = 0;
    for (struct control_snapshots list = {0}; !list.finished;) {
        cr_assert_eq(ask(CONTROL_SNAPSHOTS, &list), 0);
        for (int i = 0; i < list.count; i++, count++) {
            (void)snprintf(name, sizeof name, "%0255d", count);
            cr_assert(strcmp(list.snapshots[i].name, name) == 0 && list.snapshots[i].id == sizes.ids[count]);
        }
    }
    cr_assert_eq(count, TEPHRA_SNAPSHOTS_MAX);

    const long before = resident_kib(daemon);
    must_print("5120000", "cat mnt/.snapshots/*/file | wc -l");
    must_print("256", "stat -c %%i mnt/.snapshots/*/file | sort -u | wc -l");
    const bool keeps_freed_memory = run("grep -q asan /proc/%d/maps", daemon).status == 0;
    cr_assert(keeps_freed_memory || resident_kib(daemon) < before + 4096);
    finish_clean(daemon);
}

/* So many separate pages are more requests than the kernel sends at once. */
Test(updates, a_snapshot_has_what_was_stored_in_a_shared_mapping)
{
    enum { SIZE = 4 << 20, STEP = 8192 };
    const pid_t daemon = mount_fresh(SMALL_NAND, "nosyncfs");
    const int file = must_open("mnt/file", O_RDWR | O_CREAT);
    must_succeed(ftruncate(file, SIZE));
    char *bytes = mmap(NULL, SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    cr_assert(bytes != MAP_FAILED);
    for (size_t offset = 0; offset < SIZE; offset += STEP)
        bytes[offset] = 'x';
    take("mapped");
    must_print("512", "tr -cd x <mnt/.snapshots/mapped/file | wc -c");
    cr_assert(munmap(bytes, SIZE) == 0 && close(file) == 0);
    finish_clean(daemon);
}

Test(updates, a_rollback_waits_for_the_next_mount_and_can_be_called_off)
{
    pid_t daemon = mount_fresh(SMALL_NAND, "");
    must_run("echo old >mnt/file");
    take("old");
    must_run("echo new >mnt/file");
    take("new");
    cr_assert_eq(ask_about(CONTROL_SNAPSHOT_ROLLBACK, "old", 0), -ENOTEMPTY);
    cr_assert_eq(ask_about(CONTROL_SNAPSHOT_ROLLBACK, "new", TEPHRA_ROLLBACK_NOW), -EINVAL);
    cr_assert_eq(ask_about(CONTROL_SNAPSHOT_ROLLBACK, "old", TEPHRA_ROLLBACK_FORCE), 0);
    cr_assert(ask(CONTROL_CANCEL_ROLLBACK, NULL) == 0 && !status_now().will_roll_back);
    cr_assert_eq(ask_about(CONTROL_SNAPSHOT_ROLLBACK, "old", TEPHRA_ROLLBACK_FORCE), 0);
    must_print("new", "cat mnt/file");
    daemon = remount(daemon);
    must_print("old\nold", "cat mnt/file; ls mnt/.snapshots");
    finish_clean(daemon);
}

Test(updates, a_read_only_mount_counts_a_try_only_with_boot)
{
    pid_t daemon = mount_fresh(SMALL_NAND, "");
    must_run("echo old >mnt/file");
    cr_assert_eq(ask(CONTROL_UPDATE_BEGIN, NULL), 0);
    must_run("echo new >mnt/file");
    cr_assert_eq(ask(CONTROL_UPDATE_COMMIT, &(uint32_t){1}), 0);
    daemon = mount_again(daemon, "ro");
    cr_assert_eq(status_now().tries_left, 1);
    cr_assert_eq(ask(CONTROL_UPDATE_CONFIRM, NULL), -EROFS);
    daemon = mount_again(daemon, "ro,boot");
    cr_assert_eq(status_now().tries_left, 0);
    must_print("new", "cat mnt/file");
    daemon = mount_again(daemon, "ro,boot");
    must_print("old", "cat mnt/file");
    cr_assert_eq(status_now().last, TEPHRA_OUTCOME_UNDONE);
    finish_clean(daemon);
}

Test(updates, a_root_that_stays_read_only_can_confirm_and_writes_only_for_that)
{
    pid_t daemon = mount_fresh(SMALL_NAND, "");
    must_run("tephractl update begin mnt; echo new >mnt/file; tephractl update commit --tries 1 mnt");
    daemon = mount_again(daemon, "ro,boot");
    must_run("tephractl update confirm mnt");
    must_exit(1, "read-only", "tephractl update begin mnt");
    unmount_cleanly(daemon);
    const uint64_t writes = chip_writes();
    daemon = start_daemon("chip", "ro,boot");
    must_print("new", "tephractl update confirm mnt >said; cat mnt/file");
    unmount_cleanly(daemon);
    cr_assert_eq(chip_writes(), writes);
}

Test(updates, a_trial_refuses_them)
{
    must_run(
        "mkfs.tephrafs --chip nor-4m chip; tephrafs chip mnt -o record </dev/null >recording 2>daemon.log &");
    await_success("mountpoint -q mnt");
    must_exit(1, "trial", "tephractl snapshot create mnt old");
    must_run("test ! -e mnt/.snapshots; tephractl unmount mnt");
}

Test(updates, fstab_takes_both_options_and_a_remount_counts_no_try)
{
    install("ro,boot");
    pid_t daemon = start_daemon("chip", "");
    must_run("echo old >mnt/file");
    take("old");
    cr_assert_eq(ask(CONTROL_UPDATE_BEGIN, NULL), 0);
    must_run("echo new >mnt/file");
    cr_assert_eq(ask(CONTROL_UPDATE_COMMIT, &(uint32_t){3}), 0);
    unmount_cleanly(daemon);
    must_run("mount $PWD/mnt; mount -o remount,rw $PWD/mnt");
    cr_assert(status_now().tries_left == 2 && ask(CONTROL_UPDATE_CONFIRM, NULL) == 0);
    must_run("mount -i -o remount,ro $PWD/mnt");
    cr_assert_eq(ask(CONTROL_UPDATE_BEGIN, NULL), -EROFS);
    must_print(
        "old",
        "umount mnt; mount -t tephrafs -o snapshot=old chip mnt; cat mnt/file; test ! -e mnt/.snapshots");
    must_exit(1, "Read-only", "touch mnt/file");
    must_exit(1, "a snapshot is read-only", "tephrafs chip mnt -o remount,rw");
    must_run("umount mnt");
    must_exit(1, "snapshot", "tephrafs chip mnt -o snapshot=absent");
    must_print("old", "tephrafs chip mnt -o snapshot=old,boot; cat mnt/file; tephractl unmount mnt");
}

Test(updates, another_user_may_look_but_not_change)
{
    need_namespace();
    const pid_t daemon = mount_fresh(SMALL_NAND, "");
    const int root = must_open("mnt", O_DIRECTORY);
    must_succeed(seteuid(65534));
    for (unsigned number = _IOC_NR(CONTROL_UPDATE_CONFIRM); number <= _IOC_NR(CONTROL_UPDATE_ABORT); number++)
        cr_assert_eq(control_ask(root, _IO(CONTROL_TYPE, number), NULL), -EPERM);
    cr_assert_eq(control_ask(root, CONTROL_SNAPSHOT_CREATE, &(struct control_snapshot_change){.name = "x"}),
                 -EPERM);
    cr_assert_eq(control_ask(root, CONTROL_SNAPSHOTS, &(struct control_snapshots){0}), 0);
    cr_assert(seteuid(0) == 0 && close(root) == 0);
    finish_clean(daemon);
}

/* Each question puts idle work off, so they are far apart. */
static void await_pruning(void)
{
    for (int tries = 0; status_now().is_pruning; tries++) {
        cr_assert(tries < 30, "it is still pruning");
        (void)usleep(700 * 1000);
    }
}

Test(updates, an_idle_mount_prunes_after_a_delete_and_after_a_rollback)
{
    pid_t daemon = mount_fresh(SMALL_NAND, "");
    take("empty");
    must_run("mkdir mnt/many; cd mnt/many; seq 2000 | xargs touch");
    take("full");
    must_run("rm -r mnt/many");
    discard("full");
    cr_assert(status_now().is_pruning);
    await_pruning();
    must_run("mkdir mnt/many; cd mnt/many; seq 2000 | xargs touch");
    cr_assert_eq(ask_about(CONTROL_SNAPSHOT_ROLLBACK, "empty", 0), 0);
    daemon = remount(daemon);
    cr_assert(status_now().is_pruning);
    await_pruning();
    finish_clean(daemon);
}
