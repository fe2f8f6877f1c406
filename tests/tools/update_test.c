/* tephractl update, and that no other tool moves an update on. */
#include "tests/tools/samples.h"

#include <unistd.h>

#define UPDATE "tephractl update "

static void set_up(void)
{
    scratch_enter();
    must_run("mkdir mnt; " MKFS "--chip " NAND " chip");
}

TestSuite(update, .init = set_up, .fini = scratch_leave);

/* The state, the tries left, and how the last update ended. */
static void must_stand(const char *target, const char *status)
{
    must_print(status,
               UPDATE "status --json %s | sed -nE 's/^ *\"(state|tries_left|last)\": (.*),/\\2/p' | xargs",
               target);
}

Test(update, one_that_is_never_confirmed_is_undone_after_its_tries)
{
    must_run(UPDATE "begin chip; " UPDATE "commit --tries 2 chip");
    write_noise("chip", "first", 1, 1000);
    must_stand("chip", "on-trial 1 none");
    must_print("first", "tephractl ls chip");
    write_noise("chip", "second", 2, 1000);
    must_exit(0, "undoes the update", UPDATE "status chip");
    must_print("", "tephractl ls chip");
    write_noise("chip", "third", 3, 1000);
    must_stand("chip", "none 0 undone");
    must_print("third", "tephractl ls chip");
    must_exit(1, "no update is open, and the last one was undone", UPDATE "confirm chip");
}

Test(update, confirming_keeps_it_and_may_be_repeated)
{
    must_run(UPDATE "begin chip; " UPDATE "commit --tries 1 chip");
    write_noise("chip", "new", 1, 1000);
    must_print("The update is kept", UPDATE "confirm chip");
    must_exit(0, "\"pruning\": false", UPDATE "status --json chip");
    must_print("The last update was kept already", UPDATE "confirm chip");
    must_print("new", "tephractl ls chip");
    must_exit(1, "the last one was kept", UPDATE "abort chip");
}

Test(update, no_tool_counts_a_try)
{
    must_run(UPDATE "begin chip; " UPDATE "commit --tries 3 chip");
    write_noise("chip", "new", 1, 300000);
    must_run("for tool in scrub grow info map ls; do tephractl $tool chip; done\n"
             "fsck.tephrafs -y chip; tephractl snapshot create chip kept; tephractl dump chip dump");
    must_stand("chip", "on-trial 2 none");
    /* To get round these blocks, flashing has to mount the volume and write to it. */
    must_run("tephractl create --chip " NAND " --bad-blocks 1,6,7 other; tephractl flash dump other");
    must_stand("other", "on-trial 2 none");
    must_exit(0, "\"update\": \"on-trial\"", "tephractl info --json other");
}

Test(update, each_refusal_says_where_the_update_stands)
{
    must_exit(1, "there has been none", UPDATE "commit chip");
    must_run(UPDATE "begin chip");
    must_exit(1, "opens with the next mount", UPDATE "begin chip");
    write_noise("chip", "half", 1, 1000);
    must_exit(1, "can no longer be kept", UPDATE "commit chip");
    must_exit(0, "has been undone first", UPDATE "begin chip");
    must_run(UPDATE "commit --tries 1 chip");
    must_print("", "tephractl ls chip");
    must_exit(1, "on trial", UPDATE "begin chip");
    must_exit(0, "next mount undoes", UPDATE "abort chip");
    must_stand("chip", "aborted 0 undone");
    must_exit(2, "not a number from 1", UPDATE "commit --tries 0 chip");
    must_exit(2, "not a number from 1", UPDATE "commit --tries 4294967296 chip");
    must_exit(2, "--tries is only", UPDATE "begin --tries 1 chip");
}

Test(update, a_rollback_to_before_it_needs_force)
{
    must_run("tephractl snapshot create chip factory; " UPDATE "begin chip; " UPDATE "commit --tries 1 chip");
    must_exit(1, "would undo the update", "tephractl snapshot rollback chip factory");
    must_exit(0, "also undone the update", "tephractl snapshot rollback -f chip factory");
    must_stand("chip", "none 0 undone");
}

#define MOUNTED "tephrafs chip mnt 2>>log; trap 'tephractl unmount mnt' EXIT\n"

Test(update, on_a_mount_an_abort_and_a_rollback_wait_for_the_next)
{
    if (access("/dev/fuse", R_OK | W_OK) < 0)
        cr_skip_test("FUSE is not available");
    must_run(MOUNTED "echo old >mnt/file; tephractl snapshot create mnt old\n" UPDATE
                     "begin mnt; echo new >mnt/file; " UPDATE "commit mnt\n" UPDATE
                     "begin mnt; echo bad >mnt/file; " UPDATE "abort mnt; grep bad mnt/file");
    must_print("new\nThe next mount rolls back to 'old', and undoes all that is written until then\nnew",
               MOUNTED "cat mnt/file; tephractl snapshot rollback mnt old; cat mnt/file");
    must_print("old", MOUNTED "cat mnt/file");
}
