/* tephractl grow, and what lies in its way. */
#include "tests/tools/samples.h"

static void set_up(void)
{
    scratch_enter();
    must_run("tephractl create --chip " NAND " --bad-blocks 3,5,40,64 chip");
}

TestSuite(grow, .init = set_up, .fini = scratch_leave);

Test(grow, another_volume_is_taken_in_only_by_force)
{
    must_run(MKFS "-U " UUID " chip,size=3M; " MKFS "-U " UUID " chip,offset=5M");
    write_noise("chip,size=3M", "first", 1, 1000);
    write_noise("chip,offset=5M", "second", 2, 500000);
    must_run("tephractl dump chip before");
    must_exit(1, "another volume starts 5242880 bytes into", "tephractl grow chip");
    must_run("tephractl dump chip - | cmp - before");
    must_exit(0, "Grew by", "tephractl grow chip,size=5M");
    must_exit(1, "another volume", "tephractl grow chip");
    must_run("fsck.tephrafs -n chip,offset=5M");
    must_exit(0, "to 8 MiB", "tephractl grow --force chip");
}

Test(grow, a_volume_that_only_fsck_could_find_counts)
{
    must_run(MKFS "chip,size=4M; " MKFS "chip,offset=4M");
    write_noise("chip,offset=4M", "second", 2, 900000);
    must_run("head -c 384K /dev/zero >zeros; tephractl flash -f zeros chip,offset=4M");
    must_exit(1, "another volume", "tephractl grow chip");
}

Test(grow, what_is_left_of_a_volume_that_started_within_this_one_is_no_obstacle)
{
    must_run(MKFS "chip,offset=1M");
    write_noise("chip,offset=1M", "old", 1, 4 << 20);
    must_run(MKFS "-f chip,size=2M");
    must_exit(0, "to 8 MiB", "tephractl grow chip");
}

Test(grow, what_is_left_of_an_older_volume_is_no_obstacle)
{
    must_run(MKFS "chip");
    write_noise("chip", "old", 1, 6 << 20);
    must_run(MKFS "-f chip,size=2M");
    must_exit(0, "to 8 MiB", "tephractl grow chip");
}

Test(grow, nor_is_it_if_bad_blocks_make_it_seem_to_start_further_on)
{
    must_run("mkdir old; tephractl create --chip " NAND " --bad-blocks $(seq -s, 30 64) flawed");
    make_noise("old/noise", 1, 3 << 20);
    must_run(MKFS_IMAGE "-d old image; tephractl flash image flawed; " MKFS "-f flawed,size=1920K");
    must_exit(0, "to 8 MiB", "tephractl grow flawed");
}
