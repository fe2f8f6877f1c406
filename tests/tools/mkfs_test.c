/* mkfs.tephrafs: what it will overwrite, and a directory as its source. */
#include <stdlib.h>
#include <string.h>

#include "tests/tools/samples.h"

SCRATCH_SUITE(mkfs);

Test(mkfs, an_image_and_a_chip_hold_the_tree)
{
    make_tree();
    static const char *const chips[] = {"nor-4m", NAND, "mlc:size=32M,block=256K,page=4K",
                                        "nor:size=2M,block=4K"};
    for (size_t i = 0; i < sizeof chips / sizeof *chips; i++) {
        must_run("rm -f chip image; " MKFS "--chip %s -d tree chip; " MKFS "--chip %s --image -d tree image\n"
                 "fsck.tephrafs -n chip; fsck.tephrafs -n image",
                 chips[i], chips[i]);
        must_hold("chip", "tree");
        must_hold("image", "tree");
    }
}

static double flash_seconds_to_fill(const char *path, unsigned lanes)
{
    return strtod(must_run("SOURCE_DATE_EPOCH=1700000000 " MKFS "-U " UUID
                           " --chip nand:size=32M,block=128K,page=2K,lanes=%u -d tree %s\n"
                           "tephractl stats --json %s | sed -n 's/.*flash_seconds.://p'",
                           lanes, path, path)
                      .output,
                  NULL);
}

Test(mkfs, a_chip_is_filled_on_all_its_lanes_and_always_in_the_same_way)
{
    make_tree();
    make_noise("tree/noise", 1, 64 * NAND_BLOCK);
    cr_assert_lt(flash_seconds_to_fill("wide", 8), flash_seconds_to_fill("narrow", 1) / 3);
    (void)flash_seconds_to_fill("again", 8);
    must_run("cmp wide again; fsck.tephrafs -n wide");
    must_run("tephractl cat wide noise | cmp - tree/noise");
}

Test(mkfs, an_image_ends_after_its_last_used_block)
{
    make_noise("noise", 1, 10 * NAND_BLOCK);
    must_run("mkdir tree; mv noise tree; " MKFS_IMAGE "-d tree image");
    long size = strtol(must_run("stat -c %%s image").output, NULL, 10);
    cr_assert(size % NAND_BLOCK == 0 && size > 10 * NAND_BLOCK && size <= 17 * NAND_BLOCK, "%ld", size);
}

Test(mkfs, the_label_uuid_and_compression_are_kept)
{
    must_exit(0, UUID, "mkfs.tephrafs --chip nor-4m -L 'data 1' -U " UUID " --compress zlib chip");
    must_print("3", "tephractl info chip | grep -cE ' (data 1|" UUID "|zlib)$'");
}

Test(mkfs, overwriting_needs_force)
{
    must_run(MKFS "--chip nor-4m -L old chip; " MKFS_IMAGE
                  "-L old image; echo precious >other; cp image before");
    must_exit(1, "--force", MKFS "chip");
    must_exit(1, "--force", MKFS_IMAGE "image");
    must_exit(1, "--force", MKFS_IMAGE "other");
    must_print("precious", "cmp image before; tephractl info chip | grep -q old; cat other");

    must_run("chmod 600 image; ln -s image link; " MKFS "-f -L new chip; " MKFS "-f -L new link");
    must_print("600",
               "tephractl info chip | grep -q new; tephractl info image | grep -q new; stat -c %%a image");
}

Test(mkfs, a_chip_of_another_geometry_is_named_and_left_alone)
{
    must_run(MKFS "--chip nor-4m -L old chip");
    must_exit(1, "NOR with 64 blocks of 64 KiB", MKFS "-f --chip " NAND " chip");
    must_exit(1, "NAND with 128 blocks of 64 KiB", MKFS "-f --chip " NAND " chip");
    must_exit(1, "this is a chip", MKFS "-f --image --chip nor-4m chip");
    must_exit(0, "old", "tephractl info chip");
}

Test(mkfs, a_part_of_a_file_is_formatted_in_place)
{
    make_tree();
    make_noise("before", 3, 4 << 20);
    must_run("cp before firmware; " MKFS "-f --chip nor-4m -d tree firmware,offset=1M,size=2M\n"
             "cmp -n 1M before firmware; cmp -i 3M before firmware");
    must_hold("firmware", "tree");
}

Test(mkfs, a_bad_request_is_named_and_makes_nothing)
{
    must_exit(1, "--chip", MKFS "missing");
    must_exit(2, "nand-3m", MKFS "--chip nand-3m chip");
    must_exit(2, "not a UUID", MKFS_IMAGE "-U 1234 image");
    must_exit(2, "63 bytes", MKFS_IMAGE "-L $(printf %%064d 0) image");
    must_exit(2, "lzo", MKFS_IMAGE "--compress lzo image");
    must_exit(2, "SOURCE_DATE_EPOCH", "SOURCE_DATE_EPOCH=yesterday " MKFS_IMAGE "image");
    must_exit(1, "nowhere: No such file", MKFS_IMAGE "-d nowhere image");
    must_exit(1, "nowhere/image: No such file", MKFS_IMAGE "nowhere/image");
    must_exit(1, ": chip,sise=1M: ", MKFS "--chip nor-4m chip,sise=1M");
    must_exit(1, "too small", MKFS "--chip nor:size=128K,block=64K chip");
    must_print("", "ls");
}

Test(mkfs, the_order_and_the_form_of_the_source_change_no_byte)
{
    make_tree();
    must_run("(cd tree; find . | sort) >forward; sort -r forward >backward\n"
             "tar -C tree -cf forward.tar --format=pax --no-recursion -T forward\n"
             "tar -C tree -czf backward.tgz --format=pax --sparse --no-recursion -T backward\n"
             "cp -a --sparse=never tree copy; touch copy/etc/numbers\n"
             "for source in tree copy forward.tar backward.tgz; do\n"
             "    " MKFS_REPRODUCIBLY "-d $source $source.image; cmp tree.image $source.image\n"
             "done");
    must_exit(0, "2023-11-14 22:13:20", "tephractl ls -l tree.image etc/numbers");
    must_exit(0, "2017-07-14 02:40:00", "tephractl ls -l tree.image etc/hostname");
}

Test(mkfs, holes_take_no_room_however_large)
{
    must_run("mkdir tree; truncate -s 1T tree/vast; echo end >>tree/vast; " MKFS_IMAGE "-d tree image\n"
             "tar -C tree -Scf tree.tar .; " MKFS_IMAGE "-d tree.tar packed");
    must_print("1099511627780 end\n1099511627780 end",
               "for image in image packed; do\n"
               "    tephractl extract $image $image.out; test $(stat -c %%b $image.out/vast) -lt 100\n"
               "    echo $(stat -c %%s $image.out/vast) $(tail -c 4 $image.out/vast)\n"
               "done");
}

/* Rights for the owner, user 1234, the group, the mask and others. */
#define ACL(owner, user, group, mask, other)                                                                 \
    "020000000100" owner "00ffffffff0200" user "00d20400000400" group "00ffffffff1000" mask                  \
    "00ffffffff2000" other "00ffffffff"

Test(mkfs, acls_are_kept_and_not_inherited)
{
    must_run("mkdir -p tree/shared; touch tree/shared/plain tree/file\n"
             "setfacl -m u:1234:rw tree/file; setfacl -d -m u:1234:rwx tree/shared\n"
             "tar -C tree --acls -cf text.tar .; tar -C tree --acls --xattrs -cf both.tar .");
    static const char *const sources[] = {"tree", "text.tar", "both.tar"};
    for (size_t i = 0; i < sizeof sources / sizeof *sources; i++) {
        must_exit(0, "-rw-rw-r--", MKFS_IMAGE "-f -d %s image; tephractl ls -l image file", sources[i]);
        must_have_xattr("image", "file", "system.posix_acl_access", ACL("06", "06", "04", "06", "04"));
        must_have_xattr("image", "shared", "system.posix_acl_default", ACL("07", "07", "05", "07", "05"));
        must_have_xattr("image", "shared/plain", "system.posix_acl_access", NULL);
    }
    must_print("", "tephractl extract image out; getfacl -R tree >acls; mv tree old; mv out tree\n"
                   "getfacl -R tree | sort >found; sort acls | diff - found");
}

Test(mkfs, a_tree_that_does_not_fit_says_by_how_much)
{
    enum { SIZE = 5 << 20 };
    must_run("mkdir tree");
    make_noise("tree/noise", 1, SIZE);
    struct outcome outcome = run(MKFS "--chip nor-4m --image -d tree image");
    cr_assert(outcome.status == 1 && strstr(outcome.output, "do not fit, by "), "%s", outcome.output);
    must_print("tree", "ls");

    long excess = strtol(strchr(outcome.output, '(') + 1, NULL, 10);
    must_run("truncate -s %ld tree/noise; " MKFS "--chip nor-4m --image -d tree image",
             SIZE - excess - 20000);
    make_noise("tree/noise", 1, (size_t)(SIZE - excess + excess / 10));
    must_exit(1, "do not fit", MKFS "-f -d tree image");
}

Test(mkfs, a_failure_leaves_the_old_volume)
{
    make_tree();
    must_run("mkdir large; " MKFS "--chip nor-4m -d tree chip; " MKFS "--chip nor-4m --image -d tree image");
    make_noise("large/noise", 1, 4 << 20);
    must_exit(1, "do not fit", MKFS "-f -d large chip");
    must_exit(1, "do not fit", MKFS "-f -d large image");
    must_exit(153, "", "ulimit -c 0; ulimit -f 500; " MKFS "-f -d tree image || exit");
    must_print("chip image large tree", "echo *");
    must_hold("chip", "tree");
    must_hold("image", "tree");
}

Test(mkfs, an_image_inside_its_source_is_left_out)
{
    must_run("touch file; " MKFS_IMAGE "-d . image");
    must_exit(0, "left out", MKFS_IMAGE "-f -d . image");
    must_print("file", "tephractl ls image");
}

Test(mkfs, nesting_past_the_limit_is_refused)
{
    must_run("half=$(printf 'd/%%.0s' $(seq 1100)); mkdir -p tree/$half lower/$half; mv lower tree/$half");
    must_exit(1, "", MKFS_IMAGE "-d tree image 2>error");
    must_print("", "grep -q 'too long' error; test ! -e image");
}
