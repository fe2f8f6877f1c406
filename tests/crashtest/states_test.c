/* Which states crashtest tries, and what each holds. */
#include "tests/crashtest/crashtest.h"

MOUNT_SUITE(states);

/* Prints what `look` says of each state, in order, with a comma after each. */
#define IN_EACH_STATE(arguments, look)                                                                       \
    CRASHTEST "-j1 " arguments " --check 'echo $(" look                                                      \
              "), >>$SCRATCH/seen' >/dev/null; echo $(cat seen); rm seen"

Test(states, the_idioms_get_their_verdicts)
{
    must_exit(0, "14 cases, 0 real cuts, 0 wrong",
              "$TEPHRA_SOURCE/tests/crashtest/run check-programs 'idiom-*'");
}

Test(states, real_cuts_leave_only_states_that_were_tried)
{
    must_exit(0, " 0 wrong",
              "CHIPS=" SMALL_NAND
              " MOUNTS=async $TEPHRA_SOURCE/tests/crashtest/run check-agreement idiom-log idiom-two-files");
}

Test(states, each_goes_with_all_that_was_printed_before_a_sync_replaced_it)
{
    must_print("0 1 2, a 1 2 3 4, a b 1 2 3 4, a b c 1 2 3 4 5,",
               IN_EACH_STATE("--run 'echo 1; sync .; :>a; echo 2; sync .; echo 3; :>b; :>c; echo 4 "
                             ">/proc/self/fd/1; sync .; echo 5'",
                             "ls | grep . || echo 0; cat"));
}

Test(states, output_larger_than_a_pipe_is_counted_to_the_byte)
{
    must_print("588895, 588897,", IN_EACH_STATE("--run 'seq 100000; :>a; sync a; echo x'", "wc -c"));
}

Test(states, a_write_is_split_at_the_volumes_extents_from_the_first_to_the_last)
{
#define APPEND "--setup 'echo >f' --run 'dd if=/dev/zero of=f bs=%d count=1 oflag=append conv=notrunc' "
    must_print("1, 2048, 4096, 5001,", IN_EACH_STATE(APPEND, "wc -c <f"), 5000);
    must_print("1, 2048,", IN_EACH_STATE(APPEND, "wc -c <f"), 2047);
    must_print(
        "0, 2048, 10240, 18432, 20480,",
        IN_EACH_STATE("--parts 3 --setup ':>f' --run 'dd if=/dev/zero of=f bs=20K count=1 conv=notrunc'",
                      "wc -c <f"));
}

Test(states, a_punch_and_a_zeroing_may_survive_in_part)
{
    for (const char *mode = "pz"; *mode; mode++)
        must_print("6144, 4096, 2048, 0,",
                   IN_EACH_STATE("--setup 'yes | head -c 6K >f' --run 'fallocate -%c -l 6K f'",
                                 "tr -d \\\\000 <f | wc -c"),
                   *mode);
}

Test(states, a_change_to_a_file_with_no_name_is_skipped_unless_the_output_differs)
{
    must_print("f, , , g,",
               IN_EACH_STATE(
                   "--setup ':>f' --run 'exec 3>>f; rm f; echo >&3; echo >&3; sync .; echo a; echo >&3; :>g'",
                   "ls"));
}

Test(states, the_last_is_just_what_the_program_saw_after_every_kind_of_call)
{
    need_root();
    must_run("echo 'find . -printf \"%%p %%i %%y %%m %%n %%U %%G %%s %%b %%A@ %%T@ %%C@ %%l\\n\" | sort;"
             "getfattr -Rd -m- .; lsattr -d d; stat -c %%t:%%T null; md5sum big file' >look");
    must_run(
        CRASHTEST
        "--sample 1 --check 'sh $SCRATCH/look >$SCRATCH/replayed' --run 'set -e; umask 027;"
        "mkdir d gone; rmdir gone; setfacl -dm u:7:rw d; seq 9000 >d/a; ln d/a big; ln -s d/a soft; mkfifo "
        "pipe;"
        "mknod null c 1 3; chown 5:6 big; chmod 604 big; truncate -s 30000 big; fallocate -p -o 100 -l 9000 "
        "big;"
        "fallocate -z -o 29000 -l 5000 big; fallocate -l 50000 big; touch -d @77 pipe; mv d/a d/b; :>x; rm x;"
        "setfattr -n user.a -v 1 big; setfattr -n user.b big; setfattr -n user.c big; setfattr -x user.c big;"
        "echo old >file; $TEPHRA_BUILD/tests/idioms link-temporary exchange whiteout store-and-msync; chattr "
        "+a d;"
        "sh $SCRATCH/look >$SCRATCH/seen'");
    must_run("grep -q user.b seen; diff seen replayed");
}

Test(states, a_program_that_fills_the_volume_and_ignores_the_errors_is_replayed)
{
    must_exit(0, "states passed",
              CRASHTEST_ANY_CHIP
              "--chip nor:size=512K,block=4K --sample 120 --check true "
              "--setup 'cat /dev/urandom >filler; truncate -s -3K filler' "
              "--run 'rmdir none; while echo 0123456789abcdef >>log; do :; done; mkdir d; rm filler'");
}

Test(states, a_check_cannot_change_what_the_next_one_sees)
{
    must_print("keep, a keep,", IN_EACH_STATE("--setup ':>keep' --run ':>a'", "ls; rm keep; sync ."));
}

Test(states, a_sample_has_both_ends_repeats_by_its_seed_and_says_what_it_is)
{
#define FORTY "--sample 6 --run 'for i in $(seq 40); do :>$i; done' "
    const struct outcome first = must_run(IN_EACH_STATE(FORTY "--seed 1", "ls | wc -l"));
    must_print("6", "echo '%s' | grep -E '^0, .*, 40,$' | tr ' ' '\\n' | uniq | wc -l", first.output);
    must_print(first.output, IN_EACH_STATE(FORTY "--seed 1", "ls | wc -l"));
    cr_assert_str_neq(must_run(IN_EACH_STATE(FORTY "--seed 2", "ls | wc -l")).output, first.output);
    must_exit(0, "Only a sample of the 41 states", CRASHTEST FORTY "--check true");
}

Test(states, a_chip_an_image_or_a_folder_can_be_the_start_and_is_not_changed)
{
    must_run("mkdir one two; echo 1 >one/a; echo 2 >two/b; mkfs.tephrafs -q --chip nor-4m -d one chip;"
             "mkfs.tephrafs -q --chip nor-4m --image -d one image; tephractl inject chip cut-after=1; md5sum "
             "chip image >sums");
    for (int i = 0; i < 2; i++)
        must_exit(0, "2 of 2 states passed",
                  CRASHTEST_ANY_CHIP "--from %s -d two --run :\\>c --check 'cat a b'", i ? "chip" : "image");
    must_run("md5sum -c sums");
}

Test(states, mount_options_decide_what_is_synced)
{
#define SAVE "--run 'mkdir d; echo saved' --check 'test -d d || ! grep saved'"
    must_exit(1, "No sync reached the volume", CRASHTEST SAVE);
    must_exit(0, "states passed", CRASHTEST "-o dirsync " SAVE);
}

Test(states, data_that_fits_only_by_the_mounts_compression_fits_in_each_state)
{
    must_run("mkfs.tephrafs -q --compress none --chip nor:size=512K,block=16K chip");
    must_exit(0, "2 of 2 states passed",
              CRASHTEST_ANY_CHIP
              "--from chip -o compress=zlib,noatime --sample 2 --run 'yes | head -c 1M >a' --check true");
}
