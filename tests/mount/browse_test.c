/* Snapshots as programs see them, in mnt/.snapshots. */
#include <dirent.h>
#include <linux/fs.h>
#include <stdlib.h>
#include <sys/xattr.h>

#include "tests/mount/snapshots.h"

MOUNT_SUITE(browse);

#define OLD "mnt/.snapshots/old"

static pid_t mount_with_a_snapshot(const char *options)
{
    const pid_t daemon = mount_fresh(SMALL_NAND, options);
    must_run("mkdir -p mnt/a/b; seq 20000 >mnt/a/file; ln mnt/a/file mnt/twin; ln -s a/file mnt/link");
    take("old");
    return daemon;
}

Test(browse, a_snapshot_keeps_all_that_its_files_had)
{
    pid_t daemon = mount_fresh(SMALL_NAND, "");
    must_run("mkdir -p mnt/a/b; seq 20000 >mnt/a/file; ln -s a/file mnt/link; cp /bin/echo mnt;"
             "truncate -s 1M mnt/sparse; echo end >>mnt/sparse; cp -a mnt copy");
    must_succeed(setxattr("mnt/a/file", "user.colour", "red", 3, 0));
    take("old");
    must_succeed(setxattr("mnt/a/file", "user.colour", "blue", 4, 0));
    must_run(
        "echo new >mnt/a/file; rm mnt/link mnt/echo; rmdir mnt/a/b; echo x >mnt/sparse; touch mnt/added");
    for (int round = 0; round < 2; round++, daemon = remount(daemon)) {
        must_run("diff -r --no-dereference copy " OLD);
        must_print("mapped", OLD "/echo mapped");
        char text[32] = "";
        cr_assert(getxattr(OLD "/a/file", "user.colour", text, sizeof text) == 3 && strcmp(text, "red") == 0);
        cr_assert_eq(listxattr(OLD "/a/file", text, sizeof text), sizeof "user.colour");
        const int file = must_open(OLD "/sparse", O_RDONLY);
        cr_assert(lseek(file, 0, SEEK_DATA) == 1 << 20 && lseek(file, 0, SEEK_HOLE) == 0 && close(file) == 0);
    }
    finish_clean(daemon);
}

Test(browse, every_change_is_refused)
{
    const pid_t daemon = mount_with_a_snapshot("");
    take("other");
    must_fail(open(OLD "/twin", O_WRONLY), EROFS);
    must_fail(open(OLD "/twin", O_RDONLY | O_TRUNC), EROFS);
    must_fail(open(OLD "/new", O_CREAT | O_RDONLY, 0600), EROFS);
    must_fail(open(OLD, O_TMPFILE | O_RDWR, 0600), EROFS);
    must_fail(chmod(OLD "/twin", 0600), EROFS);
    must_fail(unlink(OLD "/twin"), EROFS);
    must_fail(symlink("x", OLD "/new"), EROFS);
    must_fail(setxattr(OLD "/twin", "user.x", "", 0, 0), EROFS);
    must_fail(mkdir("mnt/.snapshots/new", 0700), EROFS);
    must_fail(rmdir(OLD), EROFS);
    must_fail(rmdir("mnt/.snapshots"), EROFS);
    must_fail(rename("mnt/.snapshots", "mnt/moved"), EROFS);
    must_fail(rename(OLD "/twin", OLD "/a/moved"), EROFS);
    must_fail(rename(OLD "/twin", "mnt/moved"), EXDEV);
    must_fail(rename("mnt/twin", OLD "/moved"), EXDEV);
    must_fail(link(OLD "/twin", "mnt/third"), EXDEV);
    must_fail(link(OLD "/twin", "mnt/.snapshots/other/third"), EXDEV);
    const int file = must_open(OLD "/twin", O_RDONLY);
    long flags = 0;
    must_succeed(ioctl(file, FS_IOC_GETFLAGS, &flags));
    must_fail(ioctl(file, FS_IOC_SETFLAGS, &flags), EROFS);
    must_succeed(close(file));
    must_run("seq 20000 | cmp - " OLD "/twin; cmp mnt/twin " OLD "/twin");
    finish_clean(daemon);
}

Test(browse, permissions_are_as_they_were)
{
    need_namespace();
    const pid_t daemon = mount_fresh(SMALL_NAND, "");
    must_run("chmod 755 . mnt; echo 1 >mnt/secret; echo 2 >mnt/shared; chmod 600 mnt/*; setfacl -m u:65534:r "
             "mnt/shared");
    take("old");
    must_run("chmod 644 mnt/secret; setfacl -b mnt/shared");
    must_exit(1, "Permission denied", AS_NOBODY "cat " OLD "/secret");
    must_print("2", AS_NOBODY "cat " OLD "/shared");
    finish_clean(daemon);
}

static void check_listed_numbers(const char *path)
{
    DIR *directory = opendir(path);
    cr_assert(directory);
    for (const struct dirent *entry; (entry = readdir(directory));) {
        struct stat status;
        must_succeed(fstatat(dirfd(directory), entry->d_name, &status, AT_SYMLINK_NOFOLLOW));
        cr_assert(entry->d_ino == status.st_ino && status.st_ino <= UINT32_MAX, "%s/%s", path, entry->d_name);
    }
    must_succeed(closedir(directory));
}

Test(browse, each_file_of_each_tree_has_its_own_number_which_fits_32_bits)
{
    pid_t daemon = mount_with_a_snapshot("");
    take("other");
    check_listed_numbers("mnt/.snapshots");
    check_listed_numbers(OLD);
    check_listed_numbers(OLD "/a");
    must_print("16", "find mnt mnt/.snapshots -printf '%%i\\n' | sort -u | wc -l");
    const ino_t number = must_stat(OLD "/twin").st_ino;
    daemon = remount(daemon);
    cr_assert_eq(must_stat(OLD "/a/file").st_ino, number);
    finish_clean(daemon);
}

Test(browse, the_directory_is_there_only_with_a_snapshot_and_is_never_listed)
{
    const pid_t daemon = mount_fresh(SMALL_NAND, "");
    must_fail(access("mnt/.snapshots", F_OK), ENOENT);
    take("one");
    must_print("one", "ls -A mnt; ls mnt/.snapshots");
    must_fail(access("mnt/.snapshots/two", F_OK), ENOENT);
    take("two");
    must_print("one two", "test -d mnt/.snapshots/two; ls mnt/.snapshots | xargs");
    discard("one");
    must_print("two", "ls mnt/.snapshots");
    discard("two");
    must_fail(access("mnt/.snapshots", F_OK), ENOENT);
    finish_clean(daemon);
}

Test(browse, a_real_file_of_that_name_wins)
{
    const pid_t daemon = mount_fresh(SMALL_NAND, "");
    must_run("echo real >mnt/.snapshots");
    take("old");
    must_print("real", "cat mnt/.snapshots");
    must_print("real", "rm mnt/.snapshots; cat " OLD "/.snapshots");
    const int file = must_open(OLD "/.snapshots", O_RDONLY);
    must_print("inside", "mkdir -p mnt/new/inside; mv -T mnt/new mnt/.snapshots; ls mnt/.snapshots");
    must_print("old", "rm -r mnt/.snapshots; ls mnt/.snapshots");
    must_succeed(close(file));
    finish_clean(daemon);
}

Test(browse, nothing_of_a_deleted_snapshot_shows_even_under_its_name)
{
    const pid_t daemon = mount_with_a_snapshot("");
    must_run("cat " OLD "/a/file " OLD "/twin >/dev/null; ! test -e " OLD "/added");
    const int file = must_open(OLD "/twin", O_RDONLY), directory = must_open(OLD "/a", O_DIRECTORY);
    char byte;
    cr_assert_eq(pread(file, &byte, 1, 0), 1);
    must_run("echo new >mnt/twin; touch mnt/added; rm -r mnt/a");
    discard("old");
    take("old");
    must_print("new", "test -e " OLD "/added; test ! -e " OLD "/a; cat " OLD "/twin");
    must_fail(pread(file, &byte, 1, 0), ESTALE);
    must_fail(openat(directory, "file", O_PATH), ESTALE);
    cr_assert(close(file) == 0 && close(directory) == 0);
    finish_clean(daemon);
}

Test(browse, a_file_handle_lasts_as_long_as_its_snapshot)
{
    need_namespace();
    pid_t daemon = mount_with_a_snapshot("");
    struct file_handle *handle = calloc(1, sizeof *handle + MAX_HANDLE_SZ);
    cr_assert(handle);
    handle->handle_bytes = MAX_HANDLE_SZ;
    must_succeed(name_to_handle_at(AT_FDCWD, OLD "/twin", handle, &(int){0}, 0));
    must_run("echo new >mnt/twin");
    daemon = remount(daemon);
    const int root = must_open("mnt", O_DIRECTORY), file = open_by_handle_at(root, handle, O_RDONLY);
    char byte;
    cr_assert(read(file, &byte, 1) == 1 && byte == '1' && close(file) == 0);
    discard("old");
    take("old");
    must_fail(open_by_handle_at(root, handle, O_RDONLY), ESTALE);
    must_succeed(close(root));
    free(handle);
    finish_clean(daemon);
}

Test(browse, an_overlay_takes_a_snapshot_below_and_the_live_tree_above)
{
    need_namespace();
    if (run("grep -qw overlay /proc/filesystems").status != 0)
        cr_skip_test("it needs overlayfs");
    const pid_t daemon = mount_with_a_snapshot("system");
    must_run("mkdir mnt/upper mnt/work merged;"
             "mount -t overlay -o lowerdir=" OLD ",upperdir=mnt/upper,workdir=mnt/work overlay merged;"
             "echo 20001 >>merged/twin; rm merged/link");
    take("both");
    must_run("seq 20001 | cmp - merged/twin; umount merged; seq 20000 | cmp - " OLD "/twin;"
             "seq 20001 | cmp - mnt/.snapshots/both/upper/twin; test -c mnt/.snapshots/both/upper/link");
    discard("old");
    finish_clean(daemon);
}

Test(browse, snapshots_are_read_and_deleted_while_the_flash_is_busy)
{
    must_run("mkfs.tephrafs --chip " SMALL_NAND " chip");
    const pid_t daemon = start_daemon("chip,realtime", "");
    for (char name[] = "1"; name[0] <= '6'; name[0]++) {
        must_run("seq %s 9000 >mnt/file", name);
        take(name);
    }
    must_run("(head -c 1M /dev/urandom >mnt/busy; touch written) &"
             "until test -e written; do for n in 1 2 3 4 5 6; do seq $n 9000 >expected;"
             "dd if=mnt/.snapshots/$n/file iflag=direct bs=64K status=none | cmp - expected; done; done");
    discard("3");
    finish_clean(daemon);
}
