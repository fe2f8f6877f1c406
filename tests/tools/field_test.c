/* tephractl ls, cat and extract, on dumps as they come from the field. */
#include <unistd.h>

#include "tests/tools/samples.h"

static void set_up(void)
{
    scratch_enter();
    make_tree();
    must_run(MKFS_IMAGE "-d tree image");
}

TestSuite(field, .init = set_up, .fini = scratch_leave);

/* As nanddump does by default: blocks 1, 6 and 7 are left out. */
#define WITHOUT_BAD_BLOCKS "split -d -a 3 -n 128 raw block.; rm block.00[167]; cat block.* >skipped"

static void flash_over_bad_blocks(void)
{
    must_run("tephractl create --chip " NAND " --bad-blocks 1,6,7 chip; tephractl flash image chip");
}

static void every_form_of_dump_must_hold(const char *directory)
{
    must_run("tephractl dump chip dump; tephractl dump --spare chip raw; " WITHOUT_BAD_BLOCKS "\n"
             "test $(stat -c %%s dump) = 8388608; test $(stat -c %%s raw) -gt 8388608");
    make_noise("loader", 1, 12345);
    must_run("cat loader raw loader >firmware");
    must_hold("dump", directory);
    must_hold("raw", directory);
    must_hold("skipped", directory);
    must_hold("firmware", directory);
}

Test(field, a_dump_of_a_unit_that_never_wrote_needs_no_geometry)
{
    flash_over_bad_blocks();
    every_form_of_dump_must_hold("tree");
}

Test(field, a_dump_of_a_used_unit_needs_no_geometry)
{
    flash_over_bad_blocks();
    write_noise("chip", "log", 1, 1 << 20);
    must_run("tephractl extract chip used; test -s used/log");
    every_form_of_dump_must_hold("used");
}

Test(field, bad_blocks_that_keep_an_old_copy_are_passed_over)
{
    must_run("cp -a tree old; seq 99999 >old/bin/a; " MKFS_IMAGE "-U " UUID " -d old old.image\n" MKFS_IMAGE
             "-f -U " UUID " -d tree image\n"
             "{ head -c 448K image; tail -c +$((9 * 65536 + 1)) old.image | head -c 192K\n"
             "  tail -c +$((7 * 65536 + 1)) image; } >dump");
    must_hold("dump", "tree");
}

Test(field, each_volume_of_a_firmware_file_can_be_reached)
{
    must_run("mkdir other; echo b >other/b; " MKFS_IMAGE "-U " UUID " -d other second\n" MKFS_IMAGE
             "-f -U " UUID " -d tree image; printf 12345 | cat - image second >firmware");
    must_exit(0, "unit-7", "tephractl cat firmware etc/hostname");
    must_print("b", "tephractl ls firmware$(tephractl ls firmware 2>&1 | grep -o ',offset=.*')");
}

Test(field, an_image_stored_in_a_volume_is_just_a_file)
{
    must_run("mkdir outer; cp image outer; " MKFS_IMAGE "--compress none -d outer nested");
    must_hold("nested", "outer");
}

Test(field, an_image_that_ends_mid_page_yields_its_intact_files)
{
    must_run("head -c $((11 * 65536 + 1000)) image >short");
    must_exit(1, "cut short at offset 721896, in the middle of a page", "tephractl extract short out");
    must_print("", "cmp tree/bin/program out/bin/program; test ! -e out/var/log/noise\n"
                   "cd out; find . -type f ! -exec cmp -s {} ../tree/{} ';' -print");
}

Test(field, no_cut_of_an_image_yields_a_wrong_file)
{
    must_print("", "for length in $(seq 270001 37000 $(stat -c %%s image)); do\n"
                   "    rm -rf out; mkdir out; head -c $length image >short\n"
                   "    if tephractl extract short out 2>error; then echo $length passes for whole; fi\n"
                   "    (cd out; find . -type f ! -exec cmp -s {} ../tree/{} ';' -print)\n"
                   "done");
}

Test(field, an_image_that_lacks_its_first_block_yields_its_files)
{
    must_run("tail -c +65537 image >headless");
    must_exit(1, "first block is missing", "tephractl extract headless out");
    must_match("tree", "out");
}

Test(field, a_damaged_file_is_named_and_the_rest_are_saved)
{
    must_run("printf XXXX | dd of=image bs=1 seek=$((7 * 65536 + 30000)) conv=notrunc status=none; cp image "
             "before");
    must_exit(1, "bin/alias: not saved: damaged", "tephractl extract image out");
    must_exit(1, "damaged", "tephractl cat image bin/program >/dev/null");
    must_print("link", "ls out/bin; cmp image before");
    must_match("tree/etc", "out/etc");
}

Test(field, what_holds_no_volume_is_named)
{
    must_exit(1, "no tephrafs volume", "tephractl ls tree/bin/program");
    must_exit(1, "no tephrafs volume", "tephractl extract tree/etc/nothing out");
    must_exit(1, "missing", "tephractl ls missing");
    must_exit(1, "colour", "tephractl ls image,colour=red");
    cr_assert(access("out", F_OK) != 0);
}

Test(field, ls_and_cat_follow_links_within_the_volume)
{
    must_run(
        "ln -s /etc tree/config; ln -s loop tree/loop; ln -s ../../../etc/passwd tree/escape\n" MKFS_IMAGE
        "-f --all-root -d tree image");
    must_print("unit-7\nunit-7", "tephractl cat image /bin/link; tephractl cat image config/hostname");
    must_print("alias\nlink\nprogram", "tephractl ls image bin");
    must_print("lrwxrwxrwx   1     0     0         15 2017-07-14 02:40:00 bin/link -> ../etc/hostname",
               "tephractl ls -l image bin/link");
    must_exit(1, "Too many levels", "tephractl cat image loop");
    must_exit(1, "No such file", "tephractl cat image escape");
    must_exit(1, "not a regular file", "tephractl cat image etc");
    must_exit(1, "No space", "tephractl cat image bin/program >/dev/full");
}

Test(field, names_cannot_drive_the_terminal)
{
    must_print("\\x1b[2J\\x0a",
               "mkdir odd; touch 'odd/\033[2J\n'; " MKFS_IMAGE "-f -d odd image; tephractl ls image");
}

Test(field, extract_replaces_nothing_and_follows_no_link_of_the_host)
{
    must_run("mkdir out elsewhere; ln -s ../elsewhere out/etc; echo mine >out/dangling");
    must_exit(1, "etc: not saved: File exists", "tephractl extract image out");
    must_print("mine\n755", "ls elsewhere; cat out/dangling; stat -c %%a out");
    must_match("tree/bin", "out/bin");
}

Test(field, extract_starts_from_a_path)
{
    must_run("tephractl extract image out /var");
    must_match("tree/var", "out");
}
