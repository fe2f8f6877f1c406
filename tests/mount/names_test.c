/* Names, directories, and files that outlive their names. */
#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests/mount/mounted.h"

MOUNT_SUITE(names);

static uint64_t file_count(void)
{
    return json_number("tephractl info --json mnt", "files");
}

Test(names, rename_can_refuse_to_replace_and_can_exchange)
{
    pid_t daemon = mount_fresh("nor-4m", "");
    must_run("echo file >mnt/a; mkdir mnt/b; echo inner >mnt/b/c");
    must_fail(renameat2(AT_FDCWD, "mnt/a", AT_FDCWD, "mnt/b/c", RENAME_NOREPLACE), EEXIST);
    must_fail(renameat2(AT_FDCWD, "mnt/a", AT_FDCWD, "mnt/b", RENAME_EXCHANGE | RENAME_WHITEOUT), EINVAL);
    must_succeed(renameat2(AT_FDCWD, "mnt/a", AT_FDCWD, "mnt/b", RENAME_EXCHANGE));
    must_succeed(renameat2(AT_FDCWD, "mnt/b", AT_FDCWD, "mnt/d", RENAME_NOREPLACE));
    daemon = remount(daemon);
    must_print("inner\nfile", "cat mnt/a/c mnt/d");
    finish_clean(daemon);
}

Test(names, names_and_link_targets_work_up_to_their_limits)
{
    pid_t daemon = mount_fresh("nor-4m", "");
    must_run("ln -s $(printf %%04095d 7) mnt/$(printf %%0255d 1)");
    must_exit(1, "File name too long", "touch mnt/$(printf %%0256d 1)");
    daemon = remount(daemon);
    must_run("test $(readlink mnt/$(printf %%0255d 1)) = $(printf %%04095d 7)");
    finish_clean(daemon);
}

Test(names, an_open_file_outlives_its_name_until_it_is_closed)
{
    const pid_t daemon = mount_fresh("nor-4m", "");
    const uint64_t files = file_count();
    const int file = must_open("mnt/file", O_RDWR | O_CREAT | O_DIRECT);
    must_succeed(unlink("mnt/file"));
    must_print("", "ls -A mnt");
    char text[6] = "";
    struct stat status;
    cr_assert(write(file, "alive", 5) == 5 && pread(file, text, 5, 0) == 5 && strcmp(text, "alive") == 0);
    cr_assert(fstat(file, &status) == 0 && status.st_nlink == 0 && status.st_size == 5);
    must_succeed(close(file));
    cr_assert(file_count() == files);
    finish_clean(daemon);
}

/* No open of these reaches a FUSE daemon. */
Test(names, a_pipe_a_directory_and_a_path_outlive_their_names)
{
    const pid_t daemon = mount_fresh("nor-4m", "");
    must_run("mkfifo mnt/pipe; mkdir mnt/directory; echo old >mnt/file; echo new >mnt/next");
    const int held[] = {must_open("mnt/pipe", O_RDWR), must_open("mnt/directory", O_PATH),
                        must_open("mnt/file", O_PATH)};
    must_run("rm -r mnt/pipe mnt/directory; mv mnt/next mnt/file");
    for (size_t i = 0; i < sizeof held / sizeof *held; i++) {
        struct statx status;
        must_succeed(statx(held[i], "", AT_EMPTY_PATH | AT_STATX_FORCE_SYNC, STATX_NLINK, &status));
        cr_assert(status.stx_nlink == 0);
    }
    must_print("old", "cat /proc/%d/fd/%d", getpid(), held[2]);
    for (size_t i = 0; i < sizeof held / sizeof *held; i++)
        must_succeed(close(held[i]));
    finish_clean(daemon);
}

Test(names, a_file_found_by_a_listing_outlives_its_name)
{
    pid_t daemon = mount_fresh("nor-4m", "");
    must_run("cd mnt; for name in $(seq 40); do echo $name >$name; done");
    daemon = remount(daemon);
    const uint64_t files = file_count();
    must_print("7", "ls -l mnt >/dev/null; exec 3<mnt/7; rm mnt/*; cat <&3");
    cr_assert(file_count() == files - 40);
    finish_clean(daemon);
}

Test(names, a_file_that_is_always_being_replaced_always_opens)
{
    const pid_t daemon = mount_fresh("nor-4m", "");
    must_print("",
               "echo whole >mnt/file;"
               "(while [ ! -e stop ]; do echo whole >mnt/next; mv mnt/next mnt/file; done) &"
               "for turn in $(seq 3000); do read -r line <mnt/file && [ $line = whole ] || echo $turn; done;"
               "touch stop; wait $!");
    finish_clean(daemon);
}

Test(names, a_nameless_file_can_be_given_a_name_or_vanish)
{
    pid_t daemon = mount_fresh("nor-4m", "");
    const uint64_t files = file_count();
    const int kept = open("mnt", O_TMPFILE | O_WRONLY, 0640);
    if (kept < 0 && errno == EOPNOTSUPP)
        cr_skip_test("O_TMPFILE on FUSE needs Linux 6.1");
    const int dropped = must_open("mnt", O_TMPFILE | O_WRONLY);
    cr_assert(write(kept, "kept", 4) == 4 && write(dropped, "dropped", 7) == 7);
    must_print("", "ls -A mnt");
    must_run("ln -L /proc/%d/fd/%d mnt/file", getpid(), kept);
    cr_assert(close(kept) == 0 && close(dropped) == 0);
    cr_assert(file_count() == files + 1);
    daemon = remount(daemon);
    must_print("kept 1 640", "cat mnt/*; stat -c ' %%h %%a' mnt/file");
    finish_clean(daemon);
}

Test(names, a_cut_frees_a_file_that_was_open_without_a_name)
{
    pid_t daemon = mount_fresh("nor-4m", "");
    const int file = must_open("mnt/file", O_WRONLY | O_CREAT);
    must_run("head -c 2M /dev/urandom >mnt/file; rm mnt/file; sync mnt");
    kill_daemon(daemon);
    (void)close(file);
    daemon = start_daemon("chip", "");
    must_run("head -c 2M /dev/urandom >mnt/other");
    finish_clean(daemon);
}

Test(names, a_listing_gives_each_name_once_while_the_directory_changes)
{
    enum { COUNT = 1500 };
    pid_t daemon = mount_fresh(SMALL_NAND, "");
    must_run("cd mnt; seq %d | xargs touch", COUNT);
    daemon = remount(daemon);

    int seen[COUNT + 1] = {0};
    DIR *directory = fdopendir(must_open("mnt", O_DIRECTORY));
    for (const struct dirent *entry; (entry = readdir(directory));) {
        const long number = strtol(entry->d_name, NULL, 10);
        if (number == 0)
            continue;
        char renamed[32];
        (void)snprintf(renamed, sizeof renamed, "was-%ld", number);
        cr_assert(entry->d_type == DT_REG && seen[number]++ == 0);
        must_succeed(renameat(dirfd(directory), entry->d_name, dirfd(directory), renamed));
    }
    must_succeed(closedir(directory));
    must_print("1500 1502", "echo $(ls mnt | grep -c was-) $(ls -a mnt | wc -l)");
    finish_clean(daemon);
}

Test(names, dot_dot_and_link_counts_follow_a_moved_directory)
{
    const pid_t daemon = mount_fresh("nor-4m", "");
    must_run("mkdir -p mnt/from/moved mnt/to; ls -a mnt/from/moved; mv mnt/from/moved mnt/to");
    cr_assert(must_stat("mnt/from").st_nlink == 2 && must_stat("mnt/to").st_nlink == 3);
    DIR *directory = fdopendir(must_open("mnt/to/moved", O_DIRECTORY));
    cr_assert(readdir(directory)->d_ino == must_stat("mnt/to/moved").st_ino);
    cr_assert(readdir(directory)->d_ino == must_stat("mnt/to").st_ino);
    must_succeed(closedir(directory));
    finish_clean(daemon);
}
