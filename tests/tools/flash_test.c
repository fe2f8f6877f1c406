/* Any flasher will do: images on chips that differ from a blank, flawless one of the same size. */
#include "hal/flash.h"
#include "tests/tools/samples.h"

#include <stdio.h>

#define LARGER_NAND "nand:size=16M,block=64K,page=2K"
#define PAD "head -c 8M /dev/zero | tr '\\0' '\\377' | cat image - | head -c 8M >padded"

static void set_up(void)
{
    scratch_enter();
    make_tree();
    must_run(MKFS_IMAGE "-U " UUID " -d tree image");
}

TestSuite(flash, .init = set_up, .fini = scratch_leave);

/* The chip must hold just the tree, take this much more, and keep both. */
static void must_work(size_t room)
{
    must_hold("chip", "tree");
    must_run("fsck.tephrafs -n chip");
    write_noise("chip", "added", 7, room);
    make_noise("added", 7, room);
    must_run(
        "fsck.tephrafs -n chip; tephractl stats --json chip | grep -E '\"violations\": *0\\b'\n"
        "rm -r held; tephractl extract chip held; cmp added held/added; rm held/added; touch -r tree held");
    must_match("tree", "held");
}

Test(flash, an_image_works_over_bad_blocks)
{
    must_print("", "tephractl create --chip " NAND
                   " --bad-blocks 0,2,6,7,11,40 chip; tephractl flash image chip");
    must_work(4 << 20);
}

Test(flash, an_image_works_over_a_used_copy_of_itself)
{
    must_run("tephractl create --chip " NAND " --bad-blocks 5,30 chip; tephractl flash image chip");
    write_noise("chip", "old", 1, 2 << 20);
    write_noise("chip", "older", 2, 2 << 20);
    must_run("tephractl flash image chip");
    must_work(4 << 20);
}

Test(flash, an_image_works_over_another_volume)
{
    must_run(MKFS "--chip " NAND " chip");
    write_noise("chip", "old", 1, 4 << 20);
    must_run("tephractl flash image chip");
    must_work(4 << 20);
}

/* As nandwrite does: ours leaves blank pages erased. */
static void program_every_page(const char *path)
{
    static uint8_t block[NAND_BLOCK];
    struct tephra_flash *flash;
    FILE *file = fopen(path, "r");
    cr_assert(file && tephra_device_open("chip", NULL, &flash, NULL) == 0);
    for (uint32_t number = 0; fread(block, sizeof block, 1, file) == 1; number++)
        cr_assert(flash->ops->erase(flash, number) == 0 &&
                  flash->ops->program(flash, number, 0, block, sizeof block) == 0);
    tephra_device_close(flash);
    fclose(file);
}

Test(flash, an_image_works_with_every_erased_page_programmed)
{
    must_run(PAD "; tephractl create --chip " NAND " chip");
    program_every_page("padded");
    must_run("tephractl stats --json chip | grep -E '\"page_programs\": *4096\\b'");
    must_work(4 << 20);
}

Test(flash, an_image_that_is_padded_to_its_partition_works_over_bad_blocks)
{
    must_print("", PAD "; tephractl create --chip " NAND
                       " --bad-blocks 0,5,127 chip; tephractl flash padded chip");
    must_work(4 << 20);
}

Test(flash, an_image_takes_all_of_a_larger_chip)
{
    must_run("tephractl create --chip " LARGER_NAND " --bad-blocks 3,200 chip; tephractl flash image chip");
    must_work(10 << 20);
}

Test(flash, a_used_volume_grows_to_the_end_of_its_chip)
{
    must_run("tephractl create --chip " LARGER_NAND
             " --bad-blocks 3,200 chip; tephractl flash image chip,size=8M");
    write_noise("chip,size=8M", "first", 1, 4 << 20);
    must_run("tephractl grow chip");
    write_noise("chip", "second", 2, 7 << 20);
    make_noise("first", 1, 4 << 20);
    make_noise("second", 2, 7 << 20);
    must_print("", "fsck.tephrafs -n chip >/dev/null; tephractl dump chip dump\n"
                   "tephractl cat chip first | cmp - first; tephractl cat dump second | cmp - second");
}

Test(flash, a_nor_image_works_over_a_used_copy_of_itself)
{
    must_run(
        MKFS
        "-f --chip nor-4m -d tree image; tephractl create --chip nor-4m chip; tephractl flash image chip");
    write_noise("chip", "old", 1, 2 << 20);
    must_run("tephractl flash image chip");
    must_work(2 << 20);
}

Test(flash, a_block_that_fails_is_marked_and_passed_over)
{
    must_exit(0, "now marked bad",
              "tephractl create --chip " NAND " chip\n"
              "tephractl inject chip erase-fail=0.3 seed=1; tephractl flash image chip");
    must_run("tephractl inject chip none");
    must_work(1 << 20);
}

Test(flash, an_image_that_was_changed_still_works_over_bad_blocks)
{
    write_noise("image", "extra", 1, 300000);
    must_run("rm -r tree; tephractl extract image tree\n"
             "tephractl create --chip " NAND " --bad-blocks 1,6,14 chip; tephractl flash image chip");
    must_work(1 << 20);
}

Test(flash, an_image_that_was_not_unmounted_works_over_a_used_copy_of_itself)
{
    must_run(
        MKFS
        "-f --chip nor-4m -d tree image; tephractl create --chip nor-4m chip; tephractl flash image chip");
    for (unsigned i = 0; i < 4; i++)
        write_noise("chip", (const char[]){(char)('a' + i), 0}, i, 240000);
    sync_files_and_die("image", 3);
    must_print("", "rm -r tree; tephractl extract image tree; tephractl flash image chip");
    must_work(1 << 20);
}

Test(flash, a_dump_works_as_a_plain_image)
{
    must_run("tephractl create --chip " NAND " --bad-blocks 0,6,7 chip; tephractl flash image chip\n"
             "tephractl dump chip dump; cmp -n $(stat -c %%s image) image dump; fsck.tephrafs -n dump");
    write_noise("chip", "added", 1, 1 << 20);
    must_run("tephractl dump chip dump; fsck.tephrafs -n dump");

    must_run("tephractl create --chip " LARGER_NAND " flawless; tephractl flash dump flawless\n"
             "tephractl create --chip " LARGER_NAND " --bad-blocks 9, flawed; fsck.tephrafs -n flawless");
    must_print(
        "", "tephractl flash dump flawed; fsck.tephrafs -n flawed >/dev/null; tephractl extract dump files");
    must_hold("flawed", "files");
}

Test(flash, a_dump_of_a_chip_with_bad_blocks_restores_it_exactly)
{
    must_run("tephractl create --chip " NAND " --bad-blocks 1,9,127 chip; tephractl flash image chip\n"
             "tephractl inject chip fail-block=2 fail-block=20");
    write_noise("chip", "added", 1, 1 << 20);
    must_run("tephractl dump chip dump; tephractl extract chip files");
    write_noise("chip", "later", 2, 1 << 20);
    must_print(
        "",
        "tephractl flash dump chip; tephractl dump chip - | cmp - dump; fsck.tephrafs -n chip >/dev/null");
    must_hold("chip", "files");
}

Test(flash, a_dump_of_a_grown_volume_checks_and_restores)
{
    must_run("tephractl create --chip " LARGER_NAND " --bad-blocks 3,200 chip; tephractl flash image chip");
    write_noise("chip", "added", 1, 10 << 20);
    must_run(
        "tephractl dump chip dump; fsck.tephrafs -y dump; tephractl flash dump chip; fsck.tephrafs -n chip");
    must_exit(1, "build it again", "tephractl create --chip " NAND " small; tephractl flash dump small");
}

Test(flash, a_full_dump_that_cannot_move_off_bad_blocks_is_refused_before_any_erase)
{
    must_run("tephractl create --chip " NAND " full; tephractl flash image full");
    write_noise("full", "added", 1, 6 << 20);
    must_exit(1, "other bad blocks",
              "tephractl dump full dump; tephractl create --chip " NAND
              " --bad-blocks $(seq -s, 20 49) chip\n"
              "tephractl flash dump chip");
    must_run("tephractl stats --json chip | grep -E '\"block_erases\": *0\\b'");
}

Test(flash, each_part_of_a_whole_chip_keeps_its_place)
{
    make_noise("loader", 1, 100000);
    must_print(
        "", "tephractl create --chip " LARGER_NAND " --bad-blocks 1,20,40 chip; tephractl flash loader chip\n"
            "tephractl flash image chip,offset=1M,size=8M; tephractl flash loader chip,offset=12M\n"
            "tephractl dump chip dump; tephractl create --chip " LARGER_NAND " --bad-blocks 1,21 other\n"
            "tephractl flash dump other; tephractl dump other - | cmp -n 1M - dump\n"
            "tephractl dump other - | cmp -i 12M - dump");
    must_hold("other,offset=1M,size=8M", "tree");
}

Test(flash, a_chip_that_is_half_flashed_holds_no_volume_for_any_tool)
{
    must_run("tephractl create --chip " NAND " chip; tephractl flash image chip");
    write_noise("chip", "old", 1, 1 << 20);
    must_exit(99, "", "tephractl inject chip cut-after=100 tear=part; tephractl flash image chip");
    must_run("tephractl dump chip before");
    must_exit(8, "flash it again", "fsck.tephrafs --rebuild chip");
    must_exit(1, "flash it again", "tephractl ls chip");
    must_exit(1, "flash it again", "tephractl ls before");
    must_exit(1, "flash it again", "tephractl scrub chip");
    must_run("tephractl dump chip - | cmp - before; cp chip copy; " MKFS "-f copy; fsck.tephrafs -n copy\n"
             "tephractl flash image chip");
    must_work(1 << 20);
}

Test(flash, a_chip_that_takes_no_write_keeps_its_volume_and_its_blocks)
{
    must_run("tephractl create --chip " NAND
             " chip; tephractl flash image chip; tephractl inject chip erase-fail=1");
    must_exit(1, "write-protected", "tephractl flash image chip");
    must_hold("chip", "tree");
}

Test(flash, a_sector_of_nor_that_fails_is_worked_round)
{
    must_run(MKFS "-f --chip nor-4m -d tree image; tephractl create --chip nor-4m --bad-blocks 3, chip");
    must_exit(0, "block 3 failed", "tephractl flash image chip");
    must_work(1 << 20);
}

Test(flash, noisy_reads_and_false_successes_are_no_failure)
{
    must_run(MKFS
             "-f --chip nor-4m -d tree image; tephractl create --chip nor-4m chip\n"
             "tephractl inject chip bitflip=1e-5 false-success=0.001 seed=1; tephractl flash image chip\n"
             "tephractl inject chip none");
    must_work(1 << 20);
}

Test(flash, an_image_replaces_a_volume_whose_blocks_are_of_another_size)
{
    must_run("tephractl create --chip nor:size=4M,block=4K chip; " MKFS
             "--image --chip nor:size=1M,block=4K -d tree small\n" MKFS "chip; tephractl flash small chip");
    must_work(1 << 20);
    must_run(MKFS "--image --chip nor:size=4M,block=4K -d tree large; tephractl flash large chip");
    must_work(1 << 20);
}

Test(flash, blocks_after_the_image_are_left_alone)
{
    make_noise("noise", 1, 8 << 20);
    must_print("", "tephractl create --chip " NAND
                   " chip; tephractl flash noise chip; tephractl flash image chip\n"
                   "tephractl dump chip dump; size=$(stat -c %%s image)\n"
                   "cmp -n $size image dump; cmp -i $size noise dump");
}

Test(flash, what_cannot_work_is_refused_before_any_erase)
{
    make_noise("large", 1, 8 << 20);
    must_run("tephractl create --chip " NAND
             " --bad-blocks 9, chip; head -c -1000 image >short; : >empty\n" MKFS
             "--chip nor-4m --image nor; " MKFS "--chip " NAND " other; tephractl dump --spare other raw");
    must_exit(1, "nor is for NOR with 64 blocks of 64 KiB", "tephractl flash nor chip");
    must_exit(1, "chip is NAND with 128 blocks of 64 KiB", "tephractl flash nor chip");
    must_exit(1, "does not fit, by 64 KiB", "tephractl flash large chip");
    must_exit(1, "cut short", "tephractl flash short chip");
    must_exit(1, "empty", "tephractl flash empty chip");
    must_exit(1, "spare bytes", "tephractl flash raw chip");
    must_exit(1, "the image comes first", "tephractl flash chip image");
    must_exit(1, "never a device", "tephractl dump image chip");
    must_exit(1, "never a device", "tephractl dump image image");
    must_run("tephractl stats --json chip | grep -E '\"block_erases\": *0\\b'");
}

Test(flash, a_volume_on_another_geometry_shows_both_and_is_not_touched)
{
    must_run(
        "tephractl create --chip nand:size=8M,block=128K,page=2K chip; tephractl flash --force image chip\n"
        "tephractl dump chip before");
    static const char *const commands[] = {"tephractl ls", "tephractl scrub", "tephractl map",
                                           "fsck.tephrafs -y"};
    for (size_t i = 0; i < sizeof commands / sizeof *commands; i++)
        must_run("if %s chip 2>error; then exit 1; fi; cat error; grep 64 error | grep 128", commands[i]);
    must_run("tephractl dump chip - | cmp - before");
}
