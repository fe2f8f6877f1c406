/* tephractl key. */
#include "tests/tools/keys.h"

#define CHANGE "tephractl key change " KEYED "--new-key-file other chip"

static void set_up(void)
{
    keys_enter();
    must_run("mkdir tree; seq 50000 >tree/numbers;" MKFS "--chip " NAND " -d tree " ENCRYPT "chip");
}

TestSuite(key, .init = set_up, .fini = scratch_leave);

static void must_open_with(const char *key)
{
    must_run("fsck.tephrafs --key-file %s chip; tephractl cat --key-file %s chip numbers | cmp tree/numbers",
             key, key);
}

Test(key, a_change_revokes_the_old_key)
{
    must_exit(0, "new key opens", CHANGE);
    must_open_with("other");
    must_exit(8, "key", "fsck.tephrafs " KEYED "chip");

    must_run(
        "printf 'first\\n' | tephractl key change --key-file other --ask-new-passphrase " CHEAPLY "chip\n"
        "printf 'first\\nsecond\\n' | tephractl key change --ask-passphrase --ask-new-passphrase " CHEAPLY
        "chip\n"
        "printf second >typed");
    must_open_with("typed");
}

Test(key, a_change_that_is_refused_writes_nothing)
{
    must_run(WRITES " >before");
    must_exit(1, "key", "tephractl key change --key-file other --new-key-file other chip");
    must_exit(1, "give its key", "tephractl key change --new-key-file other chip");
    must_exit(1, "new key is empty", "tephractl key change " KEYED "--new-key-file /dev/null chip");
    must_exit(2, "give the new key", "tephractl key change " KEYED "chip");
    must_exit(2, "nothing on standard input", "tephractl key change --key-file - --new-key-file - chip");
    must_exit(2, "only for 'key change'", "tephractl key export " KEYED "--new-key-file other chip");
    must_exit(2, "is not change", "tephractl key drop chip");
    must_run(WRITES " | cmp before");
}

Test(key, after_a_cut_anywhere_in_a_change_one_key_opens_the_volume)
{
    must_print("key other",
               "cp chip start; for cut in $(seq 0 100); do\n"
               "    cp start chip; tephractl inject chip cut-after=$cut tear=nothing >/dev/null\n"
               "    if " CHANGE " >/dev/null 2>&1; then break; fi\n"
               "    for key in key other; do\n"
               "        if fsck.tephrafs --key-file $key chip >/dev/null 2>&1; then echo $key; fi\n"
               "    done >opens; test $(wc -l <opens) = 1; cat opens >>all\n"
               "done; uniq all | xargs");
}

Test(key, an_export_is_private_replaces_nothing_and_outlives_a_change)
{
    must_print("600", "umask 0; tephractl key export " KEYED "chip saved; stat -c %%a saved\n"
                      "grep -qxE 'tephrafs-volume-key:[0-9a-f]{64}' saved\n"
                      "tephractl key export " KEYED "chip | cmp saved");
    must_exit(1, "never written over", "cp other copy; tephractl key export " KEYED "chip other");
    must_exit(1, "key", "cmp other copy; tephractl key export --key-file other chip wrong");
    must_run("test ! -e wrong;" CHANGE
             "; tr a-z A-Z <saved | sed 's/^/\\xEF\\xBB\\xBF\\n  /; s/$/\\r/' >mailed");
    must_open_with("saved");
    must_open_with("mailed");
    must_exit(0, "clean", "fsck.tephrafs --ask-passphrase chip <saved");
}

Test(key, after_an_erase_only_an_exported_key_helps)
{
    must_run("tephractl key export " KEYED "chip saved");
    must_exit(1, "--force does it", "tephractl key erase chip </dev/null");
    must_exit(1, "key", "tephractl key erase -f --key-file other chip");
    must_open_with("key");

    must_exit(0, "is erased", "tephractl key erase --force chip;" WRITES " >before");
    must_exit(8, "tephractl key export", "fsck.tephrafs -y " KEYED "chip");
    must_exit(8, "key", "fsck.tephrafs --rebuild " KEYED "chip");
    must_exit(8, "key", "printf tephrafs-volume-key:%%064d 0 | fsck.tephrafs --rebuild --key-file - chip");
    must_exit(1, "key", "tephractl ls " KEYED "chip");
    must_print("[true,false]",
               "tephractl info --json chip 2>/dev/null | jq -c '[.encrypted, .has_user_key]'");
    cr_assert_geq(run("fsck.tephrafs -p --key-file saved chip").status, 4);
    must_exit(1, "different times", "tephractl cat --key-file saved chip numbers >read");
    must_run("cmp read tree/numbers; tephractl dump chip dump;" WRITES " | cmp before");

    must_exit(1, "different times", "fsck.tephrafs -y --key-file saved chip");
    must_exit(0, "only an exported one", "tephractl info chip");
    must_run("tephractl key change --key-file saved --new-key-file other chip");
    must_open_with("other");
}

Test(key, an_erase_that_was_cut_is_not_called_done)
{
    must_run("tephractl inject chip cut-after=3 tear=nothing; ! tephractl key erase -f chip");
    must_exit(1, "copies may be left", "tephractl info chip");
    must_exit(1, "has been erased", "tephractl key erase -f chip; tephractl info chip");
}

Test(key, an_erase_refuses_a_volume_that_starts_elsewhere)
{
    must_run(
        "rm chip; tephractl create --chip nor-4m chip; seq 50000 >loader; tephractl flash loader chip\n" MKFS
        "-d tree " ENCRYPT "chip,offset=1M;" WRITES " >before");
    must_exit(1, "further on", "tephractl key erase -f chip");
    must_exit(1, "offset", "tephractl key erase -f chip,offset=1088K");
    must_exit(1, "offset", "tephractl key erase -f chip,offset=1152K");
    must_run(WRITES " | cmp before");
}

Test(key, an_erase_refuses_a_part_of_the_volume)
{
    must_run("tephractl create --chip " NAND " flashed;" MKFS "--image --chip " NAND " " ENCRYPT "image\n"
             "tephractl flash image flashed; tephractl snapshot create " KEYED "flashed first\n" WRITES
             " >before");
    must_exit(1, "", "tephractl key erase -f flashed,size=1M");
    must_exit(1, "larger than", "tephractl key erase -f chip,size=256K");
    must_run(WRITES " | cmp before; tephractl ls " KEYED "flashed");
}

Test(key, a_copy_in_a_block_that_was_retired_before_a_reflash_is_a_failure)
{
    must_run(MKFS "--image --chip " NAND " " ENCRYPT "image; tephractl flash -f image chip\n"
                  "tephractl inject chip fail-block=0; tephractl flash -f image chip");
    must_exit(1, "NOT gone", "tephractl key erase -f chip");
}

Test(key, an_erase_spares_what_follows_the_volume_even_when_it_is_resumed)
{
    must_run("rm chip; tephractl create --chip nor-4m chip\n" MKFS
             "--image --chip nor:size=1M,block=64K,page=4 -d tree " ENCRYPT "image; seq 50000 >other-data\n"
             "for at in 0 1M; do tephractl flash image chip,offset=$at,size=1M; done\n"
             "tephractl scrub " KEYED "chip,size=1M; tephractl flash other-data chip,offset=2M\n"
             "tephractl dump chip,offset=1M before; cp chip start\n"
             "for cut in $(seq 0 100); do\n"
             "    cp start chip; tephractl inject chip cut-after=$cut tear=nothing\n"
             "    tephractl key erase -f chip && done=yes || tephractl key erase -f chip\n"
             "    tephractl dump chip,offset=1M - | cmp before; test -z \"${done-}\" || break\n"
             "done; test $cut -gt 2");
}

Test(key, a_change_does_not_let_an_image_take_in_its_twin)
{
    must_run("rm chip; tephractl create --chip " NAND " chip;" MKFS "--image --chip " NAND " -d tree " ENCRYPT
             "image\n"
             "for at in 0 4M; do tephractl flash -f image chip,offset=$at,size=4M; done;" WRITES " >before");
    must_exit(1, "another volume starts 4194304", CHANGE);
    must_run(WRITES " | cmp before;" CHANGE ",size=4M; tephractl ls " KEYED "chip,offset=4M");
}

Test(key, can_be_exported_from_a_volume_that_needs_fsck)
{
    must_run("tephractl key export " KEYED "chip saved; tephractl dump chip dump; size=$(stat -c %%s dump)\n"
             "last=$(grep -abo TPHR dump | tail -1 | cut -d: -f1); truncate -s $last dump\n"
             "head -c $((size - last)) /dev/zero | tr '\\0' '\\377' >>dump");
    must_exit(4, "", "fsck.tephrafs -n " KEYED "dump");
    must_run("tephractl key export " KEYED "dump | cmp saved");
}

Test(key, is_neither_replaced_by_its_volume_nor_printed_by_mistake)
{
    must_exit(2, "its own key", "cp key copy;" MKFS "-f --image --chip " NAND " " ENCRYPT "key");
    must_print("0", "cmp key copy; saved=$(tephractl key export " KEYED "chip)\n"
                    "tephractl ls --key-file \"$saved\" chip 2>&1 | grep -c \"$saved\" || :");
}

Test(key, a_dead_block_that_keeps_a_copy_is_a_failure)
{
    must_run("cp chip start; tephractl inject chip fail-block=0");
    must_exit(1, "NOT gone", CHANGE);
    must_open_with("other");
    must_exit(1, "NOT gone",
              "cp start chip; tephractl inject chip fail-block=0; tephractl key erase -f chip");
}

Test(key, a_plain_volume_has_none)
{
    must_run(MKFS "-f chip;" WRITES " >before");
    must_exit(1, "not encrypted", CHANGE);
    must_exit(1, "not encrypted", "tephractl key export " KEYED "chip");
    must_exit(1, "not encrypted", "tephractl key erase -f chip");
    must_run(WRITES " | cmp before");
}
