/* fsck.tephrafs, and the commands of tephractl that work on chips and mounts. */
#include "tests/mount/mounted.h"

MOUNT_SUITE(commands);

Test(commands, every_program_has_help_and_a_version)
{
    static const char *const programs[] = {
        "tephrafs",        "fsck.tephrafs",    "tephractl",      "tephractl unmount", "tephractl create",
        "tephractl stats", "tephractl inject", "tephractl info", "tephractl scrub",   "tephractl grow"};
    for (size_t i = 0; i < sizeof programs / sizeof *programs; i++) {
        must_exit(0, programs[i], "%s --help", programs[i]);
        must_exit(0, "(tephrafs) 1.", "%s --version", programs[i]);
        must_exit(strcmp(programs[i], "fsck.tephrafs") == 0 ? 16 : 2, "--help", "%s", programs[i]);
    }
    must_exit(2, "'stat' is not a command", "tephractl stat chip");
    must_exit(1, "No space left", "tephractl --help >/dev/full");
}

Test(commands, create_takes_bad_blocks_as_a_count_or_a_list)
{
    must_run("tephractl create --chip nand-128m --bad-blocks 7 --seed 3 counted;"
             "tephractl create --chip nand-128m --bad-blocks 0,0x10,900 listed;"
             "tephractl create --chip nand-128m --bad-blocks 7, single");
    cr_assert(json_number("tephractl stats --json counted", "bad_blocks") == 7);
    cr_assert(json_number("tephractl stats --json listed", "bad_blocks") == 3);
    cr_assert(json_number("tephractl stats --json single", "bad_blocks") == 1);
}

Test(commands, create_refuses_bad_input_and_leaves_nothing)
{
    must_exit(2, "--chip", "tephractl create chip");
    must_exit(2, "nand-3m", "tephractl create --chip nand-3m chip");
    must_exit(2, "'1,,2'", "tephractl create --chip nand-128m --bad-blocks 1,,2 chip");
    must_exit(2, "'4294967296'", "tephractl create --chip nand-128m --bad-blocks 4294967296 chip");
    must_exit(1, "5000", "tephractl create --chip nand-128m --bad-blocks 1,5000 chip");
    must_fail(access("chip", F_OK), ENOENT);
    must_exit(1, "exists", "echo precious >chip; tephractl create --chip nor-4m chip");
    must_print("precious", "cat chip");
}

Test(commands, stats_has_every_counter_and_changes_none)
{
    static const char *const keys[] = {"page_reads",       "page_programs", "block_erases", "bytes_read",
                                       "bytes_programmed", "flash_seconds", "erase_min",    "erase_max",
                                       "erase_mean",       "bad_blocks",    "violations"};
    const pid_t daemon = mount_fresh("nand-128m", "");
    const struct outcome first = must_run("tephractl stats --json mnt");
    for (size_t i = 0; i < sizeof keys / sizeof *keys; i++)
        (void)json_number("tephractl stats --json mnt", keys[i]);
    must_print(first.output, "tephractl stats --json chip");
    must_run("head -c 1M /dev/urandom >mnt/file; sync mnt/file");
    cr_assert(json_number("tephractl stats --json mnt", "page_programs") > 512);
    finish_clean(daemon);
}

Test(commands, a_directory_that_is_not_our_mount_point_is_refused)
{
    const pid_t daemon = mount_fresh("nor-4m", "");
    must_run("mkdir mnt/inner");
    must_exit(1, "not the mount point", "tephractl stats .");
    must_exit(1, "not the mount point", "tephractl info mnt/inner");
    must_exit(1, "not the mount point", "tephractl unmount mnt/inner");
    must_exit(1, "not the mount point", "tephractl unmount .");
    finish_clean(daemon);
}

Test(commands, inject_arms_all_the_faults_or_none)
{
    must_run("tephractl create --chip nand-128m chip");
    must_exit(1, "bitflop", "tephractl inject chip cut-after=5 bitflop=0.1");
    must_print("0", "tephractl inject chip | grep -c cut-after || true");
    must_exit(0, "cut-after=5", "tephractl inject chip cut-after=5; tephractl inject chip");
    must_print("0", "tephractl inject chip none; tephractl inject chip | grep -c cut-after || true");
}

Test(commands, info_describes_blank_flash_through_its_driver)
{
    must_run("tephractl create --chip nand-128m chip");
    cr_assert(json_number("tephractl info --json sim:chip", "page_size") == 2048);
    cr_assert(json_number("tephractl info --json sim:chip", "has_volume") == 0);
    must_exit(0, "\"id\": \"C9 51\"", "tephractl info --json sim:chip");
    cr_assert(chip_writes() == 0);
}

Test(commands, info_shows_compression_amplification_and_life)
{
    must_run("mkfs.tephrafs --chip nor-4m -L \"$(printf 'a\\033\"\\377')\" chip");
    const pid_t daemon = start_daemon("chip", "");
    must_run("yes some text | head -c 1M >mnt/file; sync mnt/file");
    must_exit(0, "a\\x1b\"\\xff", "tephractl info mnt");
    cr_assert(json_number("tephractl info --json mnt", "daemon_pid") == (uint64_t)daemon);
    unmount_cleanly(daemon);
    cr_assert(json_number("tephractl info --json chip", "bytes_written") == 1024 * 1024);
    cr_assert(json_number("tephractl info --json chip", "compression_ratio") > 10);
    cr_assert(json_number("tephractl info --json chip", "write_amplification") == 0);
    cr_assert(json_number("tephractl info --json chip", "life_left_percent") == 99);
}

Test(commands, scrub_moves_blocks_only_when_they_fade)
{
    pid_t daemon = mount_fresh(SMALL_NAND, "");
    must_run("head -c 1M /dev/urandom >file; cp file mnt; sync mnt/file");
    must_exit(0, " 0 moved, 0 records lost", "tephractl scrub mnt");
    unmount_cleanly(daemon);
    must_run("tephractl inject chip seed=1 bitflip=0.0003");
    must_run("tephractl scrub chip | grep ' [1-9][0-9]* moved, 0 records lost'; tephractl inject chip none");
    daemon = start_daemon("chip", "");
    must_run("cmp file mnt/file");
    finish_clean(daemon);
}

Test(commands, grow_gives_a_mounted_volume_the_rest_of_its_device)
{
    must_run("tephractl create --chip nand-128m chip; mkfs.tephrafs chip,size=8M");
    pid_t daemon = start_daemon("chip", "");
    must_exit(1, "No space left", "head -c 10M /dev/urandom >file; cp file mnt");
    must_exit(0, "to 127.9 MiB", "tephractl grow mnt");
    must_run("cp file mnt");
    unmount_cleanly(daemon);
    must_exit(0, "fills its device", "tephractl grow chip");
    daemon = start_daemon("chip", "");
    must_run("cmp file mnt/file");
    finish_clean(daemon);
}

/* Makes an image with two files, and changes one byte in the middle of the data of the one with an odd name.
 */
static void make_damaged_image(void)
{
    must_run("mkdir tree; echo intact >tree/good; seq -f 'line %%g' 9000 >\"tree/$(printf 'bad\\033')\";"
             "mkfs.tephrafs --chip nor-4m --image --compress none -d tree image;"
             "printf X | dd of=image bs=1 conv=notrunc seek=$(grep -abo 'line 4500' image | cut -d: -f1)");
}

Test(commands, fsck_names_a_damaged_file_and_repairs_only_when_told)
{
    make_damaged_image();
    const struct outcome before = must_run("cksum image");
    must_exit(4, "/bad\\x1b: ", "fsck.tephrafs -n image");
    must_exit(4, "fsck.tephrafs -y", "fsck.tephrafs image");
    must_exit(16, "only one of", "fsck.tephrafs -n -y image");
    must_print(before.output, "cksum image");
    must_exit(1, "(repaired)", "fsck.tephrafs -y image");
    must_exit(0, "clean", "fsck.tephrafs -p image");
}

Test(commands, a_damaged_file_gives_eio_and_the_others_still_read)
{
    make_damaged_image();
    const pid_t daemon = start_daemon("image", "");
    must_exit(1, "Input/output error", "cat mnt/bad* >/dev/null");
    must_print("intact", "cat mnt/good");
    must_exit(0, "run fsck.tephrafs", "tephractl info mnt");
    unmount_cleanly(daemon);
    must_exit(0, "image: ", "cat daemon.log");
}

Test(commands, a_volume_without_its_anchors_is_salvaged_or_rebuilt)
{
    must_run("mkfs.tephrafs --chip nor-4m --image -d /usr/include/netinet image;"
             "dd if=/dev/zero of=image bs=64K count=2 conv=notrunc");
    must_exit(1, "fsck.tephrafs", "tephrafs image mnt");
    pid_t daemon = start_daemon("image", "salvage");
    must_run("diff -r /usr/include/netinet mnt");
    must_fail(mkdir("mnt/new", 0755), EROFS);
    unmount_cleanly(daemon);

    must_exit(1, "repaired", "fsck.tephrafs --rebuild image");
    daemon = start_daemon("image", "");
    must_run("diff -r /usr/include/netinet mnt; mkdir mnt/new");
    unmount_cleanly(daemon);
}

Test(commands, the_demo_runs_outside_the_checkout)
{
    must_exit(0, "match, in content and metadata",
              "cp $TEPHRA_SOURCE/tools/demo/demo .; TMPDIR=$PWD TREE=/usr/include/netinet ./demo");
}
