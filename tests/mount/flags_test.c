/* chattr +i and +a, through the kernel. */
#include <linux/fs.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

#include "tests/mount/mounted.h"

MOUNT_SUITE(flags);

static pid_t mount_with_flag(const char *flag)
{
    need_namespace();
    const pid_t daemon = mount_fresh("nor-4m", "");
    must_run("mkdir mnt/tree; echo text | tee mnt/file mnt/other mnt/tree/inner; chattr %s mnt/file mnt/tree",
             flag);
    return remount(daemon);
}

static void must_refuse_what_either_flag_forbids(void)
{
    static const char *const changes[] = {"rm -f mnt/file",        "mv mnt/file mnt/new",
                                          "mv mnt/other mnt/file", "ln mnt/file mnt/new",
                                          "chmod 600 mnt/file",    "chown 1 mnt/file",
                                          "touch -d @1 mnt/file",  "truncate -s 1 mnt/file",
                                          "rm -f mnt/tree/inner",  "mv mnt/tree/inner mnt/new",
                                          "mv mnt/tree mnt/new",   "setfattr -n user.k mnt/file"};
    for (size_t i = 0; i < sizeof changes / sizeof *changes; i++)
        must_exit(1, "Operation not permitted", "%s", changes[i]);
    must_fail(open("mnt/file", O_WRONLY), EPERM);
    must_fail(open("mnt/file", O_RDWR), EPERM);
    must_fail(open("mnt/file", O_WRONLY | O_APPEND | O_TRUNC), EPERM);
    must_fail(open("mnt/file", O_RDONLY | O_TRUNC), EPERM);
    must_print("text", "cat mnt/file");
}

Test(flags, an_immutable_file_cannot_be_changed_even_by_root_until_the_flag_goes)
{
    const pid_t daemon = mount_with_flag("+i");
    must_print("i mnt/file\n mnt/other\ni mnt/tree", "lsattr -d mnt/* | tr -d -");
    must_refuse_what_either_flag_forbids();
    must_fail(open("mnt/file", O_WRONLY | O_APPEND), EPERM);
    must_fail(mkdir("mnt/tree/new", 0755), EPERM);
    must_run("echo more >>mnt/tree/inner; chattr -i mnt/file mnt/tree; echo new >mnt/file; rm -r mnt/*");
    finish_clean(daemon);
}

Test(flags, an_append_only_file_only_grows)
{
    const pid_t daemon = mount_with_flag("+a");
    must_print("a mnt/file", "lsattr mnt/file | tr -d -");
    must_refuse_what_either_flag_forbids();
    must_print("text\nmore", "echo more >>mnt/file; touch mnt/tree/new; cat mnt/file");

    const int file = must_open("mnt/file", O_RDWR | O_APPEND);
    cr_assert(write(file, "last", 4) == 4);
    must_print("text\nmore\nlast", "cat mnt/file");
    if (run("printf '6.6\\n%%s\\n' $(uname -r) | sort -CV").status == 0)
        cr_assert(mmap(NULL, 1, PROT_WRITE, MAP_SHARED, file, 0) == MAP_FAILED);
    must_fail(fallocate(file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, 1), EPERM);
    (void)fcntl(file, F_SETFL, 0);
    must_fail(pwrite(file, "X", 1, 0), EPERM);
    must_succeed(close(file));
    must_print("text\nmore\nlast", "cat mnt/file");
    finish_clean(daemon);
}

Test(flags, one_that_is_set_later_stops_a_file_that_is_already_open)
{
    const pid_t daemon = mount_with_flag("-i");
    const int file = must_open("mnt/file", O_WRONLY);
    must_run("chattr +i mnt/file");
    must_fail(write(file, "X", 1), EPERM);
    must_succeed(close(file));
    must_print("text", "cat mnt/file");
    finish_clean(daemon);
}

Test(flags, an_owner_who_is_not_root_can_neither_set_nor_clear_one)
{
    const pid_t daemon = mount_with_flag("-i");
    must_run("chmod 755 .; chown 65534 mnt/file mnt/other; chattr +a mnt/other");
    must_exit(1, "Operation not permitted", AS_NOBODY "chattr +i mnt/file");
    must_exit(1, "Operation not permitted", AS_NOBODY "chattr -a mnt/other");
    finish_clean(daemon);
}

Test(flags, both_families_of_ioctls_agree_and_other_flags_are_refused)
{
    const pid_t daemon = mount_with_flag("+a");
    const int file = must_open("mnt/file", O_RDONLY);
    struct fsxattr extended;
    must_succeed(ioctl(file, FS_IOC_FSGETXATTR, &extended));
    cr_assert(extended.fsx_xflags == FS_XFLAG_APPEND);
    extended.fsx_xflags = FS_XFLAG_IMMUTABLE;
    must_succeed(ioctl(file, FS_IOC_FSSETXATTR, &extended));
    must_print("i mnt/file", "lsattr mnt/file | tr -d -");
    must_succeed(close(file));
    must_exit(1, "Operation not supported", "chattr +d mnt/other");
    finish_clean(daemon);
}
