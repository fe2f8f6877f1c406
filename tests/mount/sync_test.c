/* What sync(2) keeps, by each of the ways that make it good. The tests call syncfs, which takes the same path
 * through FUSE and leaves the machine's other file systems alone. */
#include <stdio.h>

#include "tests/mount/mounted.h"
#include "tests/mount/stand_in.h"

MOUNT_SUITE(sync);

#define ON_CLOSE "system,nosyncfs,commit=0"

static void need_block_mounts(void)
{
    need_namespace();
    must_run("mknod /dev/loop-control c 10 237; for n in $(seq 0 63); do mknod /dev/loop$n b 7 $n; done;"
             "mkfs.tephrafs --chip nor-4m trial");
    const pid_t daemon = start_daemon("trial", "syncfs");
    const bool is_block = run("findmnt -t fuseblk.tephrafs mnt").status == 0;
    unmount_cleanly(daemon);
    if (!is_block)
        cr_skip_test("it needs loop devices, and a kernel that passes syncs only to fuseblk");
}

Test(sync, on_a_block_mount_it_keeps_even_an_open_file_and_nothing_is_written_before)
{
    need_block_mounts();
    pid_t daemon = mount_fresh(SMALL_NAND, "system,commit=0");
    must_exit(0, "\"sync\": \"syncfs\"", "tephractl info --json mnt; touch mnt/first; sync -f mnt");
    const uint64_t writes = chip_writes();
    const int file = must_open("mnt/open", O_WRONLY | O_CREAT);
    cr_assert(write(file, "open\n", 5) == 5);
    must_run("echo closed >mnt/draft; mv mnt/draft mnt/closed");
    cr_assert(chip_writes() == writes);
    must_succeed(syncfs(file));
    kill_daemon(daemon);
    (void)close(file);
    daemon = start_daemon("chip", "");
    must_print("open\nclosed", "cat mnt/open mnt/closed");
    finish_clean(daemon);
}

Test(sync, a_block_mount_has_the_name_of_its_device_and_any_unmount_waits_for_it)
{
    need_block_mounts();
    must_run("mkdir 'a b'; mkfs.tephrafs --chip nor-4m 'a b/chip'");
    static const char *const names[] = {"a b/chip", "$PWD/a b/chip", "mnt/../a b/chip,nosync",
                                        "sim:a b/chip"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        must_run("tephrafs \"%s\" mnt -o commit=0,syncfs; test \"$(findmnt -t fuseblk.tephrafs -no SOURCE "
                 "mnt)\" = "
                 "\"%s\";"
                 "head -c 300K /dev/urandom >mnt/file; umount -i mnt; flock --nonblock 'a b/chip' true",
                 names[i], names[i]);
}

Test(sync, a_mount_keeps_its_usual_type_unless_an_option_asks_for_more)
{
    need_block_mounts();
    must_print(
        "fuse.tephrafs\nfuse.tephrafs\nfuseblk.tephrafs\nfuseblk.tephrafs",
        "for options in rw system,nosyncfs system syncfs; do"
        " tephrafs trial mnt -o $options 2>warnings; findmnt -no FSTYPE mnt; tephractl unmount mnt; done");
}

Test(sync, info_says_when_it_does_not_reach_the_daemon)
{
    const pid_t daemon = mount_fresh("nor-4m", "nosyncfs");
    must_exit(0, "\"sync\": \"none\"", "tephractl info --json mnt");
    must_exit(0, "does not reach the daemon", "tephractl info mnt");
    finish_clean(daemon);
}

Test(sync, where_it_does_not_a_system_mount_keeps_each_closed_file_and_each_name)
{
    static const char *const changes[][2] = {
        {"mkdir mnt/a", "test -d mnt/a"},
        {"echo data >mnt/b", "grep data mnt/b"},
        {"echo more >>mnt/b", "grep more mnt/b"},
        {"chmod 700 mnt/b", "test -x mnt/b"},
        {"setfattr -n user.k -v v mnt/b", "getfattr -n user.k mnt/b"},
        {"mv mnt/b mnt/c", "test -f mnt/c"},
        {"ln mnt/c mnt/d", "test -f mnt/d"},
        {"truncate -s 2 mnt/c", "test $(cat mnt/c) = da"},
        {"touch -d @1000 mnt/c", "test $(stat -c %Y mnt/c) = 1000"},
        {"cp -p mnt/c mnt/e", "test $(stat -c %Y%a mnt/e) = 1000700"},
        {"rm mnt/c", "test ! -e mnt/c"},
    };
    pid_t daemon = mount_fresh("nor-4m", ON_CLOSE);
    must_exit(0, "\"sync\": \"close\"", "tephractl info --json mnt");
    for (size_t i = 0; i < sizeof changes / sizeof *changes; i++) {
        must_run("%s", changes[i][0]);
        kill_daemon(daemon);
        daemon = start_daemon("chip", ON_CLOSE);
        must_run("%s", changes[i][1]);
    }
    finish_clean(daemon);
}

static uint64_t pages_programmed(void)
{
    return json_number("tephractl stats --json chip", "page_programs");
}

Test(sync, syncing_at_each_close_costs_a_small_file_two_pages_and_a_reader_none)
{
    const pid_t daemon = mount_fresh("nand-128m", ON_CLOSE);
    must_run("echo text >file; chmod 751 file; cp file mnt/first; touch mnt/log");
    uint64_t pages = pages_programmed();
    must_run("cp -p file mnt/second");
    cr_assert(pages_programmed() == pages + 2);

    /* The shell opens the log, since each program that it starts closes a copy of what it has open. */
    pages = pages_programmed();
    must_run("exec 3>>mnt/log; for n in 1 2 3 4 5; do echo line; read -r text <mnt/first; : 4>>mnt/second; "
             "done >&3");
    cr_assert(pages_programmed() == pages + 1);
    finish_clean(daemon);
}

/* The file stays open, so no release comes that could hide a change which waits in vain for a close. */
Test(sync, a_change_after_a_close_does_not_wait_for_another)
{
    pid_t daemon = mount_fresh("nor-4m", ON_CLOSE);
    const int file = must_open("mnt/file", O_WRONLY | O_CREAT);
    must_succeed(close(dup(file)));
    must_succeed(chmod("mnt/file", 0751));
    kill_daemon(daemon);
    (void)close(file);
    daemon = start_daemon("chip", "");
    must_print("751", "stat -c %%a mnt/file");
    finish_clean(daemon);
}

enum { OPCODE_SYNCFS = 50, FLAGS2_HAS_SYNCFS = 1 << (43 - 32) };

Test(sync, the_daemon_asks_a_kernel_that_offers_syncs_and_obeys_them)
{
    must_run("mkfs.tephrafs --chip nor-4m chip");
    uint32_t asked;
    stand_in_stop(stand_in_start("chip", "commit=0", 0, &asked));
    cr_assert(!(asked & FLAGS2_HAS_SYNCFS));
    stand_in_stop(stand_in_start("chip", "nosyncfs", FLAGS2_HAS_SYNCFS, &asked));
    cr_assert(!(asked & FLAGS2_HAS_SYNCFS));

    const pid_t daemon = stand_in_start("chip", "commit=0", FLAGS2_HAS_SYNCFS, &asked);
    cr_assert(asked & FLAGS2_HAS_SYNCFS);
    struct {
        struct fuse_mkdir_in head;
        char name[8];
    } directory = {{.mode = 0755}, "before"};
    struct fuse_entry_out entry;
    stand_in_ask(FUSE_MKDIR, FUSE_ROOT_ID, &directory, sizeof directory, &entry, sizeof entry);
    stand_in_ask(OPCODE_SYNCFS, FUSE_ROOT_ID, &(uint64_t){0}, sizeof(uint64_t), NULL, 0);
    memcpy(directory.name, "after", sizeof "after");
    stand_in_ask(FUSE_MKDIR, FUSE_ROOT_ID, &directory, sizeof directory, &entry, sizeof entry);
    stand_in_stop(daemon);
    must_print("before", "tephrafs chip mnt; ls mnt; tephractl unmount mnt");
}
