/* The tools on encrypted volumes, with the key and without. */
#include "tests/tools/keys.h"

#define MAKE_CHIP MKFS "--chip " NAND " -d tree " ENCRYPT "chip"
#define MAKE_IMAGE MKFS_IMAGE "-d tree " ENCRYPT "image"

static void set_up(void)
{
    keys_enter();
    make_tree();
}

TestSuite(encrypted, .init = set_up, .fini = scratch_leave);

static void must_work(void)
{
    must_hold(KEYED "chip", "tree");
    must_run("tephractl snapshot create " KEYED "chip later; fsck.tephrafs " KEYED "chip\n"
             "tephractl stats --json chip | jq -e '.violations == 0'");
    must_hold(KEYED "chip", "tree");
}

/* The plain volume shows that the search can find each. It is also what the used chip holds before. */
Test(encrypted, a_dump_holds_nothing_in_the_clear)
{
#define SEARCH "tephractl dump chip dump; grep -aoE 'secret-[a-z]{4}' dump | sort -u | xargs"
    must_run("mkdir own; echo secret-data >own/secret-name; ln -s secret-link own/link\n"
             "tar -cf own.tar --format=pax --pax-option=SCHILY.xattr.user.secret-attr:=secret-text -C own "
             "secret-name\n"
             "tar -rf own.tar -C own link");
    must_print("secret-attr secret-data secret-link secret-name secret-snap secret-text",
               MKFS "--chip " NAND " --compress none --snapshot secret-snap -d own.tar chip;" SEARCH);
    must_print("", MKFS "-f --compress none --snapshot secret-snap -d own.tar " ENCRYPT "chip;" SEARCH);
    must_print("secret-data", "tephractl cat " KEYED "--snapshot secret-snap dump secret-name");
}

Test(encrypted, each_image_has_a_key_of_its_own)
{
    must_run("for image in one two; do " MKFS_REPRODUCIBLY "-d tree " ENCRYPT "$image\n"
             "    tephractl key export " KEYED "$image $image.key; done");
    must_exit(1, "differ", "cmp one.key two.key");
}

Test(encrypted, a_wrong_or_missing_key_is_named_and_writes_nothing)
{
    static const char *const commands[] = {
        "ls chip",           "cat chip etc/hostname",  "extract chip out",   "scrub chip",
        "grow chip",         "snapshot create chip s", "snapshot list chip", "update begin chip",
        "update status chip"};
    must_run(MAKE_CHIP ";" WRITES " >before");
    for (const char *const *key = (const char *const[]){"", "--key-file other", NULL}; *key; key++) {
        for (size_t i = 0; i < sizeof commands / sizeof *commands; i++)
            must_exit(1, "key", "tephractl %s %s", commands[i], *key);
        must_exit(8, "key", "fsck.tephrafs -y %s chip", *key);
        must_exit(8, "key", "fsck.tephrafs --rebuild %s chip", *key);
    }
    must_exit(1, "key", "tephractl info --key-file other chip");
    must_exit(1, "give --key-file", "tephractl ls chip");
    must_run("test ! -e out;" WRITES " | cmp before");
}

Test(encrypted, a_key_is_refused_for_a_plain_volume)
{
    must_run(MKFS "--chip " NAND " chip; tephractl dump chip dump;" WRITES " >before");
    must_exit(8, "not encrypted", "fsck.tephrafs -y " KEYED "chip");
    must_exit(8, "not encrypted", "fsck.tephrafs --rebuild " KEYED "chip");
    must_exit(1, "not encrypted", "tephractl ls " KEYED "chip");
    must_exit(1, "not encrypted", "tephractl scrub " KEYED "chip");
    must_exit(1, "not encrypted", "tephractl flash " KEYED "dump chip");
    must_print("false", WRITES " | cmp before; tephractl info --json chip | jq .encrypted");
}

Test(encrypted, upkeep_works_with_the_key)
{
    must_run("tephractl create --chip " NAND " chip;" MKFS "-d tree " ENCRYPT "chip,size=4M");
    must_exit(0, "Grew by 64 blocks", "tephractl grow " KEYED "chip");
    must_exit(0, " 0 records lost", "tephractl scrub " KEYED "chip");
    must_exit(0, "on trial",
              "tephractl update begin " KEYED "chip; tephractl update commit --tries 2 " KEYED "chip");
    must_print("2", "tephractl update status --json " KEYED "chip | jq .tries_left");
    must_run("tephractl update confirm " KEYED "chip");
    must_work();
    must_exit(0, "later", "tephractl snapshot list " KEYED "chip");
    must_print("[false,1]", "tephractl info --json " KEYED "chip | jq -c '[.locked, .snapshots]'");
}

Test(encrypted, info_and_map_need_no_key)
{
    must_run(MAKE_CHIP " -L unit");
    must_print("[true,true,\"unit\",\"encryption\",null]",
               "tephractl info --json chip | jq -c '[.encrypted, .locked, .label, .features, .snapshots]'");
    must_exit(0, "not authenticated", "tephractl info chip");
    must_run("tephractl map chip >locked; tephractl map " KEYED "chip | cmp locked");
}

Test(encrypted, a_rebuild_says_what_it_cannot_vouch_for_and_is_no_preening)
{
    must_run(MAKE_CHIP ";" WRITES " >before");
    must_exit(16, "never rebuilds", "fsck.tephrafs -p --rebuild " KEYED "chip");
    must_run(WRITES " | cmp before");
    must_exit(0, "different times", "fsck.tephrafs --rebuild " KEYED "chip || test $? = 1");
    must_work();
}

Test(encrypted, an_image_needs_no_key_to_be_flashed_over_any_volume)
{
    must_run(MAKE_IMAGE "; tephractl create --chip " NAND " --bad-blocks 0,2,7,11 chip;" MKFS "chip");
    write_noise("chip", "old", 1, 4 << 20);
    sync_files_and_die("chip", 3);
    for (unsigned round = 0; round < 2; round++) {
        must_print("", "tephractl flash image chip");
        must_work();
    }
    must_print("", MKFS "-f -d tree --encrypt --key-file other chip; tephractl flash image chip");
    must_work();
    must_print("", "tephractl key erase -f chip >/dev/null; tephractl flash image chip");
    must_work();
    must_print("", MKFS_IMAGE "-d tree plain; tephractl flash plain chip");
    must_hold("chip", "tree");
}

Test(encrypted, a_flash_that_is_cut_leaves_one_volume_or_none_and_can_be_repeated)
{
    must_run("mkdir new; seq 20000 >new/file;" MKFS_IMAGE "-d new " ENCRYPT "image;" MAKE_CHIP
             "; cp chip start");
    must_print("none new",
               "for cut in $(seq 0 3 300); do\n"
               "    cp start chip; tephractl inject chip cut-after=$cut >/dev/null\n"
               "    if tephractl flash image chip 2>/dev/null; then echo new; break; fi\n"
               "    if fsck.tephrafs " KEYED "chip >/dev/null 2>&1; then\n"
               "        tephractl ls " KEYED "chip | grep -qxE 'file|etc'; else test $? = 8; echo none; fi\n"
               "    tephractl flash image chip; tephractl cat " KEYED "chip file | cmp new/file\n"
               "done >seen; uniq seen | xargs");
}

Test(encrypted, a_dump_goes_back_without_the_key_but_off_bad_blocks_only_with_it)
{
    must_print("", MAKE_CHIP "; tephractl dump chip dump; tephractl dump --spare chip raw");
    must_hold(KEYED "raw", "tree");
    must_work();
    must_print("", "tephractl flash dump chip");
    must_work();

    must_run("rm chip; tephractl create --chip " NAND " --bad-blocks 6,7,8,9,10 chip;" WRITES " >before");
    must_exit(1, "takes its key", "tephractl flash dump chip");
    must_exit(1, "key", "tephractl flash --key-file other dump chip");
    must_print("", WRITES " | cmp before; tephractl flash " KEYED "dump chip");
    must_hold(KEYED "chip", "tree");
    must_run("fsck.tephrafs " KEYED "chip");
}

/* Only a mount tells that an image is unopened, so that its bad blocks are left out, or how far a volume has
 * grown. */
Test(encrypted, a_dump_is_made_and_measured_without_the_key)
{
    must_run(MKFS "--image --chip nand:size=4M,block=64K,page=2K -d tree " ENCRYPT "image\n"
                  "tephractl create --chip " NAND " --bad-blocks 2,7 chip; tephractl flash image chip\n"
                  "tephractl dump chip dump; cmp -n $(stat -c %%s image) image dump");
    must_work();
    must_print("128", "tephractl dump chip dump; tephractl info --json dump | jq .block_count");
}

/* NOR has no marks. Block 1 keeps anchors of later mounts, which renumbering alone must outrank. The image's
 * own anchor belongs in block 0, and only the key can write another. */
Test(encrypted, a_dead_block_of_the_ring_takes_the_key_only_if_the_image_needs_that_block)
{
    must_run(MKFS "--image --chip nor-4m -d tree " ENCRYPT "image; tephractl create --chip nor-4m chip\n"
                  "tephractl flash image chip; for name in a b c; do tephractl snapshot create " KEYED
                  "chip $name; done\n"
                  "tephractl key change " KEYED
                  "--new-key-file other chip; tephractl key change --key-file other --new-key-file key chip\n"
                  "cp chip start; tephractl inject chip fail-block=1; tephractl flash image chip");
    must_print("No snapshots", "tephractl snapshot list " KEYED "chip");
    must_work();
    must_exit(1, "takes its key",
              "cp start chip; tephractl inject chip fail-block=0; tephractl flash image chip");
    must_run("tephractl flash " KEYED "image chip");
    must_work();
}

Test(encrypted, lost_anchors_ask_for_an_exported_key)
{
    must_run(MAKE_CHIP "; tephractl key export " KEYED "chip saved; tephractl dump chip dump\n"
                       "dd if=/dev/zero of=dump bs=64K count=6 conv=notrunc");
    must_exit(1, "tephractl key export", "tephractl ls " KEYED "dump");
    must_exit(8, "tephractl key export", "fsck.tephrafs -y " KEYED "dump");
    must_exit(4, " 0 repaired", "fsck.tephrafs -p --key-file saved dump");
    must_exit(1, "different times", "tephractl extract --key-file saved dump out");
    must_match("tree", "out");
}

Test(encrypted, a_tree_that_does_not_fit_says_by_how_much)
{
    must_run(MKFS "--chip nor:size=512K,block=16K chip;" WRITES " >before");
    must_exit(1, "do not fit, by", MKFS "-f -d tree " ENCRYPT "chip");
    must_run(WRITES " | cmp before");
}
