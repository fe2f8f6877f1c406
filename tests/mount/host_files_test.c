/* The host's file that holds a chip or an image: odd names, a mount that hides it, and a disk that fills. */
#include "tests/mount/mounted.h"

MOUNT_SUITE(host_files);

Test(host_files, every_program_takes_a_name_with_commas)
{
    must_run("mkdir tree; echo kept >tree/file; mkfs.tephrafs -q --chip nor-4m a\n"
             "mkfs.tephrafs -q --chip nor-4m --image -d tree a,b.img\n"
             "mkfs.tephrafs -q --chip nor-4m sim:a,b,nosync\n"
             "tephractl flash --force a,b.img a,b; fsck.tephrafs -n a,b; tephractl stats a,b\n"
             "tephractl dump a,b,nosync c,d; tephractl extract c,d e,f; cmp tree/file e,f/file");
    const pid_t daemon = start_daemon("a,b,nosync", "");
    must_print("kept\na,b,nosync", "cat mnt/file; findmnt -no SOURCE mnt; tephractl inject mnt none");
    unmount_cleanly(daemon);
    must_print("x,y", "tephrafs a,b mnt -o 'fsname=x\\,y,ro'; findmnt -no SOURCE mnt; tephractl unmount mnt");
}

Test(host_files, a_new_name_works_or_is_explained)
{
    must_run("mkfs.tephrafs -q --chip nor-4m $(printf %%0255d 0)");
    must_exit(1, "make the file empty first", "mkfs.tephrafs --chip nor-4m a,rev=2");
    must_run("test ! -e a; touch a,rev=2; mkfs.tephrafs --chip nor-4m a,rev=2; fsck.tephrafs -n a,rev=2");
    must_run("tephractl create --chip nor-4m sim:chip; mkfs.tephrafs sim:chip");
    must_exit(1, "names hardware", "tephractl create --chip nor-4m mtd:data");
}

Test(host_files, stats_and_inject_reach_a_chip_that_its_mount_hides)
{
    must_run("mkfs.tephrafs --chip nor-4m mnt/chip; mkfs.tephrafs --chip nand-128m other");
    const pid_t daemon = start_daemon("mnt/chip", "");
    must_exit(0, "nor-4m", "tephractl stats mnt");
    must_exit(0, "nor-4m", "tephractl stats mnt/chip");
    must_exit(1, "No such file", "tephractl stats mnt/absent");
    /* The file that now has the chip's path is another chip. */
    must_run("mkfs.tephrafs --chip " SMALL_NAND " mnt/chip; tephractl inject mnt endurance=77777");
    must_print("0", "tephractl inject mnt/chip | grep -c endurance || true");
    unmount_cleanly(daemon);
    must_exit(0, "endurance=77777", "tephractl inject mnt/chip");

    must_exit(0, "nand-128m",
              "cd mnt; tephrafs ../other .; trap 'tephractl unmount .' EXIT\n"
              "mv ../other ../moved; tephractl stats .");
}

#define FULL ": the host cannot write this file: No space left on device"

static void mount_small_disk(void)
{
    need_namespace();
    must_run("mkdir disk; mount -t tmpfs -o size=2M disk disk; head -c 3M /dev/urandom >noise");
}

static void must_not_blame_the_flash(const char *log)
{
    must_print("", "! grep -E 'flash failed|retired|damaged|worn' %s", log);
}

Test(host_files, a_full_disk_is_named_and_costs_no_block_and_nothing_synced)
{
    static const char *const devices[][2] = {{"--chip " SMALL_NAND, "disk/chip"},
                                             {"--chip " SMALL_NAND " --image", "disk/chip"},
                                             {"--chip nand-128m", "sim:disk/chip"},
                                             {"--chip nor-4m", "sim:disk/chip"},
                                             {"--chip nor-64m", "sim:disk/chip"}};
    mount_small_disk();
    for (size_t i = 0; i < sizeof devices / sizeof *devices; i++) {
        const char *device = devices[i][1];
        must_run("rm -f disk/*; mkfs.tephrafs %s disk/chip", devices[i][0]);
        pid_t daemon = start_daemon(device, "");
        must_run("seq 1000 >mnt/synced; sync mnt/synced; ! cat noise >disk/filler");
        must_exit(1, "mnt/big", "dd if=noise of=mnt/big bs=64K conv=fsync");
        must_run("dd if=mnt/synced iflag=direct bs=64K status=none | tail -1 | grep -x 1000");
        must_exit(1, "/disk/chip" FULL,
                  "tephractl scrub mnt >/dev/null 2>&1 || true; echo >mnt/late || true\n"
                  "trap 'rm disk/filler' EXIT; tephractl unmount mnt");
        (void)await_daemon(daemon);
        must_exit(0, "disk/chip" FULL, "cat daemon.log");
        must_not_blame_the_flash("daemon.log");

        daemon = start_daemon(device, "");
        must_run("seq 1000 | cmp - mnt/synced; echo more >mnt/more");
        cr_assert(json_number("tephractl info --json mnt", "bad_blocks") == 0);
        unmount_cleanly(daemon);
        must_exit(0, "clean", "fsck.tephrafs -n disk/chip");
    }
    must_run("umount disk");
}

Test(host_files, the_tools_name_a_full_disk)
{
    mount_small_disk();
    must_run("mkdir tree; mv noise tree; mkfs.tephrafs --chip " SMALL_NAND " --image -d tree image");
    must_exit(1, "disk/new" FULL, "mkfs.tephrafs --chip " SMALL_NAND " -d tree disk/new");
    must_exit(1, "disk/new" FULL, "mkfs.tephrafs --chip " SMALL_NAND " --image -d tree disk/new");
    must_exit(1, "set TMPDIR",
              "TMPDIR=disk mkfs.tephrafs -f -d tree $(tephractl create --chip nor-4m c; echo c)");
    must_exit(1, "disk/chip" FULL,
              "tephractl create --chip " SMALL_NAND " disk/chip; tephractl flash image disk/chip");
    cr_assert(json_number("tephractl stats --json disk/chip", "bad_blocks") == 0);
    must_run("umount disk");
}

Test(host_files, a_sparse_copy_of_a_chip_on_a_full_disk_can_be_read)
{
    mount_small_disk();
    must_run("mkfs.tephrafs --chip nand-128m chip; cp --sparse=always chip disk; ! cat noise >disk/filler");
    must_exit(0, "clean", "fsck.tephrafs -n disk/chip");
    must_exit(0, "nand-128m", "tephractl stats disk/chip");
    must_exit(1, "this file: No space left on device", "tephrafs disk/chip mnt");
    must_run("umount disk");
}
