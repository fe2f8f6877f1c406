/* The contents and attributes of files, as programs see them through the kernel. */
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/statvfs.h>
#include <sys/sysmacros.h>
#include <sys/wait.h>
#include <sys/xattr.h>

#include "tests/mount/mounted.h"

MOUNT_SUITE(files);

#define KIB ((off_t)1024)
#define TIB (KIB * KIB * KIB * KIB)

Test(files, a_file_of_a_tebibyte_has_holes_and_a_true_block_count)
{
    pid_t daemon = mount_fresh(SMALL_NAND, "");
    must_run("head -c 64K /dev/urandom | dd of=mnt/file bs=64K seek=8M; truncate -s 1T mnt/file");
    daemon = remount(daemon);
    const struct stat status = must_stat("mnt/file");
    cr_assert(status.st_size == TIB && status.st_blocks == 64 * KIB / 512);

    const int file = must_open("mnt/file", O_RDONLY);
    cr_assert(lseek(file, 0, SEEK_HOLE) == 0);
    cr_assert(lseek(file, 0, SEEK_DATA) == TIB / 2);
    cr_assert(lseek(file, TIB / 2, SEEK_HOLE) == TIB / 2 + 64 * KIB);
    must_fail(lseek(file, TIB / 2 + 64 * KIB, SEEK_DATA), ENXIO);
    must_fail(lseek(file, TIB, SEEK_HOLE), ENXIO);
    must_fail(lseek(file, -1, SEEK_DATA), ENXIO);
    must_succeed(close(file));
    finish_clean(daemon);
}

Test(files, a_punched_hole_reads_as_zeros_and_frees_its_blocks)
{
    pid_t daemon = mount_fresh(SMALL_NAND, "");
    must_run("head -c 256K /dev/urandom >file; cp file mnt; for name in file mnt/file; do "
             "fallocate -p -o 1000 -l 128K $name; done; cmp file mnt/file");
    daemon = remount(daemon);
    must_run("cmp file mnt/file");
    cr_assert(must_stat("mnt/file").st_blocks == 128 * KIB / 512);
    finish_clean(daemon);
}

Test(files, fallocate_extends_and_zeroes_as_on_the_host)
{
    pid_t daemon = mount_fresh(SMALL_NAND, "");
    must_run("head -c 40000 /dev/urandom >file; cp file mnt/file");
    const int file = must_open("mnt/file", O_RDWR);
    must_succeed(fallocate(file, 0, 1000, 100));
    must_succeed(fallocate(file, FALLOC_FL_KEEP_SIZE, 0, 1 << 20));
    must_run("cmp file mnt/file");
    must_succeed(fallocate(file, 0, 30000, 20000));
    must_succeed(fallocate(file, FALLOC_FL_ZERO_RANGE | FALLOC_FL_KEEP_SIZE, 39000, 90000));
    must_run("truncate -s 39000 file; truncate -s 50000 file; cmp file mnt/file");
    must_succeed(fallocate(file, FALLOC_FL_ZERO_RANGE, 5, 10000));
    must_succeed(fallocate(file, FALLOC_FL_ZERO_RANGE, 49000, 11000));
    must_run("dd if=/dev/zero of=file bs=5 seek=1 count=2000 conv=notrunc; truncate -s 60000 file; cmp file "
             "mnt/file");
    must_fail(fallocate(file, FALLOC_FL_COLLAPSE_RANGE, 0, 4096), EOPNOTSUPP);
    must_succeed(close(file));
    daemon = remount(daemon);
    must_run("cmp file mnt/file");
    finish_clean(daemon);
}

Test(files, fallocate_refuses_more_than_is_free_and_changes_nothing)
{
    const pid_t daemon = mount_fresh(SMALL_NAND, "");
    const int file = must_open("mnt/file", O_RDWR | O_CREAT);
    const off_t room = (off_t)json_number("tephractl info --json mnt", "free_bytes");
    must_fail(fallocate(file, 0, 0, room + 1), ENOSPC);
    must_fail(fallocate(file, FALLOC_FL_KEEP_SIZE, 0, room + 1), ENOSPC);
    cr_assert(posix_fallocate(file, 0, room + 1) == ENOSPC && must_stat("mnt/file").st_size == 0);
    cr_assert(posix_fallocate(file, 0, room) == 0 && must_stat("mnt/file").st_size == room);
    must_succeed(close(file));
    finish_clean(daemon);
}

Test(files, opening_with_o_trunc_empties_the_file)
{
    pid_t daemon = mount_fresh("nor-4m", "");
    must_run("echo a long first version >mnt/file; touch -d @1000 mnt/file; : >mnt/file");
    daemon = remount(daemon);
    cr_assert(must_stat("mnt/file").st_size == 0 && must_stat("mnt/file").st_mtime > 1000);
    finish_clean(daemon);
}

Test(files, stores_to_a_shared_mapping_are_durable_after_msync)
{
    pid_t daemon = mount_fresh(SMALL_NAND, "commit=0");
    const int file = must_open("mnt/file", O_RDWR | O_CREAT);
    must_succeed(ftruncate(file, 10000));
    char *bytes = mmap(NULL, 10000, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    cr_assert(bytes != MAP_FAILED);
    memset(bytes + 4090, 'm', 12);
    must_succeed(msync(bytes, 10000, MS_SYNC));
    kill_daemon(daemon);
    must_succeed(munmap(bytes, 10000));
    (void)close(file);

    daemon = start_daemon("chip", "");
    must_print("mmmmmmmmmmmm", "tr -d '\\0' <mnt/file");
    cr_assert(must_stat("mnt/file").st_size == 10000);
    finish_clean(daemon);
}

Test(files, times_keep_their_nanoseconds_before_1970_and_after_2106)
{
    const struct timespec times[] = {{.tv_sec = -2000000000, .tv_nsec = 1},
                                     {.tv_sec = 5000000000, .tv_nsec = 999999999}};
    pid_t daemon = mount_fresh("nor-4m", "");
    must_run("echo data >mnt/file");
    must_succeed(utimensat(AT_FDCWD, "mnt/file", times, 0));
    must_run("cat mnt/file");
    daemon = remount(daemon);
    struct stat status = must_stat("mnt/file");
    cr_assert(status.st_atim.tv_sec == times[0].tv_sec && status.st_atim.tv_nsec == times[0].tv_nsec);
    cr_assert(status.st_mtim.tv_sec == times[1].tv_sec && status.st_mtim.tv_nsec == times[1].tv_nsec);

    must_run("touch -a mnt/file");
    status = must_stat("mnt/file");
    cr_assert(status.st_atime == status.st_ctime && status.st_mtime == times[1].tv_sec);
    finish_clean(daemon);
}

Test(files, locks_exclude_other_holders)
{
    const pid_t daemon = mount_fresh("nor-4m", "");
    const int first = must_open("mnt/file", O_RDWR | O_CREAT), second = must_open("mnt/file", O_RDWR);
    const struct flock range = {.l_type = F_WRLCK, .l_len = 10};
    must_succeed(flock(first, LOCK_EX));
    must_succeed(fcntl(first, F_OFD_SETLK, &range));
    must_fail(flock(second, LOCK_EX | LOCK_NB), EWOULDBLOCK);
    must_fail(fcntl(second, F_OFD_SETLK, &range), EAGAIN);
    must_succeed(close(first));
    must_succeed(flock(second, LOCK_EX | LOCK_NB));
    must_succeed(close(second));
    finish_clean(daemon);
}

Test(files, extended_attributes_give_the_errors_of_ext4)
{
    pid_t daemon = mount_fresh("nor-4m", "");
    char value[8];
    must_succeed(setxattr("mnt", "user.a", "value", 5, XATTR_CREATE));
    must_succeed(setxattr("mnt", "user.empty", "", 0, 0));
    daemon = remount(daemon);
    cr_assert(getxattr("mnt", "user.a", NULL, 0) == 5 &&
              getxattr("mnt", "user.empty", value, sizeof value) == 0);
    cr_assert(getxattr("mnt", "user.a", value, sizeof value) == 5 && memcmp(value, "value", 5) == 0);
    cr_assert(listxattr("mnt", NULL, 0) == sizeof "user.a" + sizeof "user.empty");
    must_fail(getxattr("mnt", "user.a", value, 4), ERANGE);
    must_fail(listxattr("mnt", value, sizeof value), ERANGE);
    must_fail(setxattr("mnt", "user.a", "", 0, XATTR_CREATE), EEXIST);
    must_fail(setxattr("mnt", "user.b", "", 0, XATTR_REPLACE), ENODATA);
    must_fail(setxattr("mnt", "user.", "", 0, 0), EINVAL);
    must_fail(setxattr("mnt", "other.a", "", 0, 0), EOPNOTSUPP);
    must_succeed(removexattr("mnt", "user.a"));
    must_fail(removexattr("mnt", "user.a"), ENODATA);
    must_succeed(removexattr("mnt", "system.posix_acl_default"));
    finish_clean(daemon);
}

Test(files, a_device_node_keeps_its_numbers)
{
    need_root();
    pid_t daemon = mount_fresh("nor-4m", "");
    must_succeed(mknod("mnt/node", S_IFBLK | 0600, makedev(4095, 1048575)));
    daemon = remount(daemon);
    const struct stat status = must_stat("mnt/node");
    cr_assert(status.st_mode == (S_IFBLK | 0600) && status.st_rdev == makedev(4095, 1048575));
    finish_clean(daemon);
}

Test(files, a_second_read_comes_from_the_kernels_cache)
{
    pid_t daemon = mount_fresh(SMALL_NAND, "");
    must_run("head -c 2M /dev/urandom >mnt/file");
    unmount_cleanly(daemon);
    daemon = start_daemon("chip", "cache=256K");
    must_run("cksum mnt/file");
    const uint64_t reads = json_number("tephractl stats --json chip", "page_reads");
    must_run("cksum mnt/file");
    cr_assert(json_number("tephractl stats --json chip", "page_reads") == reads);
    finish_clean(daemon);
}

Test(files, a_random_read_on_nor_reads_nothing_ahead)
{
    pid_t daemon = mount_fresh("nor-4m", "");
    must_run("head -c 256K /dev/urandom >mnt/file");
    daemon = remount(daemon);
    (void)must_stat("mnt/file");
    const uint64_t before = json_number("tephractl stats --json chip", "bytes_read");
    must_run("dd if=mnt/file of=/dev/null bs=4K count=1");
    cr_assert(json_number("tephractl stats --json chip", "bytes_read") - before < 12 * KIB);
    finish_clean(daemon);
}

Test(files, what_df_offers_fits_and_the_write_that_does_not_fails)
{
    const pid_t daemon = mount_fresh("nor-4m", "");
    struct statvfs space;
    must_succeed(statvfs("mnt", &space));
    cr_assert(space.f_namemax == 255 && space.f_bavail * space.f_frsize > 3 * KIB * KIB);
    must_run("head -c %llu /dev/urandom >mnt/file", (unsigned long long)space.f_bavail * space.f_frsize);
    must_exit(1, "No space left", "head -c 1M /dev/urandom >>mnt/file");
    must_run("sync mnt/file; rm mnt/file");
    finish_clean(daemon);
}

/* Keeps a request waiting at the daemon, until it is killed. */
static pid_t start_busybody(void)
{
    const pid_t child = fork();
    struct statvfs space;
    while (child == 0)
        if (statvfs("mnt/filler", &space) < 0)
            _exit(EXIT_FAILURE);
    must_succeed(child);
    return child;
}

static void share_one_core(void)
{
    cpu_set_t cores;
    CPU_ZERO(&cores);
    CPU_SET((size_t)sched_getcpu(), &cores);
    must_succeed(sched_setaffinity(0, sizeof cores, &cores));
}

/* The space comes back with the kernel's forget, which may reach the daemon after the requests that follow
 * it. */
Test(files, the_space_of_a_deleted_file_is_free_for_the_very_next_write)
{
    enum { SIZE = 28 * 1024 }; /* One request. */
    share_one_core();
    const pid_t daemon = mount_fresh("nor-4m", "compress=none");
    must_run("head -c %d /dev/urandom >mnt/old; ! cat /dev/urandom >mnt/filler; truncate -s -12K mnt/filler",
             SIZE);
    char *data = memset(malloc(SIZE), 'd', SIZE);
    const pid_t busybodies[] = {start_busybody(), start_busybody(), start_busybody()};
    for (int round = 0; round < 400; round++) {
        const int file = must_open("mnt/new", O_WRONLY | O_CREAT);
        cr_assert(unlink("mnt/old") == 0 && write(file, data, SIZE) == SIZE, "round %d", round);
        must_succeed(close(file));
        must_succeed(rename("mnt/new", "mnt/old"));
    }
    for (size_t i = 0; i < sizeof busybodies / sizeof *busybodies; i++)
        cr_assert(kill(busybodies[i], SIGKILL) == 0 && waitpid(busybodies[i], NULL, 0) > 0);
    free(data);
    finish_clean(daemon);
}

Test(files, the_compress_option_applies_to_new_data)
{
    static const char *const methods[] = {"none", "zlib", "zstd"};
    uint64_t used[3];
    must_run("mkfs.tephrafs --chip nor-4m chip; yes a line of text | head -c 512K >text");
    for (size_t i = 0; i < 3; i++) {
        char option[32];
        (void)snprintf(option, sizeof option, "compress=%s", methods[i]);
        const pid_t daemon = start_daemon("chip", option);
        used[i] = json_number("tephractl info --json mnt", "free_bytes");
        must_run("cp text mnt/%s", methods[i]);
        used[i] -= json_number("tephractl info --json mnt", "free_bytes");
        unmount_cleanly(daemon);
    }
    cr_assert(used[0] >= 450 * KIB && used[1] < 50 * KIB && used[2] < 50 * KIB);
    const pid_t daemon = start_daemon("chip", "");
    must_run("for file in mnt/*; do cmp text $file; done");
    finish_clean(daemon);
}
