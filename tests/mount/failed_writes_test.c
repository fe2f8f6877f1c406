/* What readers see after a write that the daemon refused, wholly or in part. */
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include "tests/mount/mounted.h"

MOUNT_SUITE(failed_writes);

enum { PAGE = 4096, FILE_SIZE = 5 * PAGE + 100, LARGE_FILE_SIZE = 400 * 1024 };

static char seen[LARGE_FILE_SIZE], wanted[LARGE_FILE_SIZE], refused[LARGE_FILE_SIZE];

/* Makes "mnt/file", which `wanted` mirrors. */
static int make_file(size_t size)
{
    const int file = must_open("mnt/file", O_RDWR | O_CREAT);
    memset(wanted, 'a', size);
    memset(refused, 'X', sizeof refused);
    cr_assert(write(file, wanted, size) == (ssize_t)size);
    return file;
}

static void must_hold_wanted(int file, size_t size)
{
    cr_assert(pread(file, seen, sizeof seen, 0) == (ssize_t)size);
    for (size_t i = 0; i < size; i++)
        if (seen[i] != wanted[i])
            cr_assert_fail("byte %zu is %#x, not %#x", i, seen[i], wanted[i]);
}

Test(failed_writes, no_reader_or_mapping_sees_one_of_any_shape_cached_or_not)
{
    static const struct {
        off_t offset;
        size_t size;
    } shapes[] = {{0, 7},
                  {10, PAGE - 10},
                  {PAGE, PAGE},
                  {PAGE - 1, 2},
                  {0, 3 * PAGE + 1},
                  {100, 2 * PAGE - 100},
                  {FILE_SIZE - 1, 50},
                  {0, FILE_SIZE + 2 * PAGE}};
    need_namespace();
    const pid_t daemon = mount_fresh(SMALL_NAND, "");
    const int file = make_file(FILE_SIZE);
    must_run("chattr +i mnt/file");
    for (size_t i = 0; i < sizeof shapes / sizeof *shapes; i++) {
        cr_assert(posix_fadvise(file, 0, 0, POSIX_FADV_DONTNEED) == 0);
        must_fail(pwrite(file, refused, shapes[i].size, shapes[i].offset), EPERM);
        must_hold_wanted(file, FILE_SIZE);

        char *mapping = mmap(NULL, FILE_SIZE, PROT_READ, MAP_SHARED | MAP_POPULATE, file, 0);
        cr_assert(mapping != MAP_FAILED);
        must_fail(pwrite(file, refused, shapes[i].size, shapes[i].offset), EPERM);
        cr_assert(memcmp(mapping, wanted, FILE_SIZE) == 0, "shape %zu shows in a mapping", i);
        must_hold_wanted(file, FILE_SIZE);
        must_succeed(munmap(mapping, FILE_SIZE));
    }
    must_succeed(close(file));
    finish_clean(daemon);
}

Test(failed_writes, a_full_volume_shows_just_the_bytes_that_were_counted)
{
    pid_t daemon = mount_fresh("nor:size=1M,block=64K", "");
    int file = make_file(LARGE_FILE_SIZE);
    must_exit(1, "No space left", "head -c 60K /dev/urandom >mnt/spare; cat /dev/urandom >mnt/fill");
    must_run("rm mnt/spare");
    unsigned short seed[3] = {1, 2, 3};
    for (size_t i = 0; i < sizeof refused; i++)
        refused[i] = (char)nrand48(seed);

    const ssize_t written = pwrite(file, refused, LARGE_FILE_SIZE, 0);
    cr_assert(written > 0 && written < LARGE_FILE_SIZE, "%zd bytes were written", written);
    memcpy(wanted, refused, (size_t)written);
    must_hold_wanted(file, LARGE_FILE_SIZE);
    must_fail(pwrite(file, refused, LARGE_FILE_SIZE / 4, LARGE_FILE_SIZE / 2), ENOSPC);
    must_hold_wanted(file, LARGE_FILE_SIZE);

    must_succeed(close(file));
    daemon = remount(daemon);
    file = must_open("mnt/file", O_RDONLY);
    must_hold_wanted(file, LARGE_FILE_SIZE);
    must_succeed(close(file));
    finish_clean(daemon);
}

Test(failed_writes, a_store_that_cannot_be_written_back_is_undone)
{
    need_namespace();
    const pid_t daemon = mount_fresh(SMALL_NAND, "");
    const int file = make_file(FILE_SIZE);
    char *mapping = mmap(NULL, FILE_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    cr_assert(mapping != MAP_FAILED);
    must_run("chattr +a mnt/file");
    memset(mapping, 'X', FILE_SIZE);
    cr_assert(msync(mapping, FILE_SIZE, MS_SYNC) < 0);
    await_success("! grep -q X mnt/file");
    must_hold_wanted(file, FILE_SIZE);
    must_succeed(munmap(mapping, FILE_SIZE));
    (void)close(file); /* It may report the error again. */
    finish_clean(daemon);
}

/* Each of these writes locks the page that the one before it is trying to drop. */
static pid_t start_failing_appender(int file)
{
    const pid_t child = fork();
    must_succeed(child);
    if (child > 0)
        return child;
    while (pwrite(file, "X", 1, FILE_SIZE) < 0 && errno == EPERM)
        continue;
    _exit(errno == ENOTCONN || errno == ECONNABORTED ? EXIT_SUCCESS : EXIT_FAILURE);
}

Test(failed_writes, a_daemon_that_is_killed_among_them_leaves_no_writer_waiting)
{
    need_namespace();
    for (unsigned round = 0; round < 20; round++) {
        must_run("rm -f chip");
        const pid_t daemon = mount_fresh(SMALL_NAND, "");
        const int file = make_file(FILE_SIZE);
        must_run("chattr +i mnt/file");
        pid_t writers[4];
        for (size_t i = 0; i < sizeof writers / sizeof *writers; i++)
            writers[i] = start_failing_appender(file);
        must_succeed(close(file));
        must_succeed(usleep(20000 + 300 * round));
        must_succeed(kill(daemon, SIGKILL));
        for (size_t i = 0; i < sizeof writers / sizeof *writers; i++) {
            int status;
            cr_assert(waitpid(writers[i], &status, 0) == writers[i] && status == 0);
        }
        kill_daemon(daemon);
    }
}

/* The punch ends in a damaged record, which it would have to rewrite. */
Test(failed_writes, a_punch_that_fails_part_way_shows_what_it_did)
{
    must_run("mkdir tree; seq -f 'line %%g' 40000 >tree/file;"
             "mkfs.tephrafs --chip nor-4m --image --compress none -d tree image;"
             "printf X | dd of=image bs=1 conv=notrunc seek=$(grep -abo 'line 39000' image | cut -d: -f1)");
    const pid_t daemon = start_daemon("image", "");
    must_print("line 1", "head -c 6 mnt/file");
    must_exit(1, "Input/output error",
              "fallocate -p -l $(grep -bo 'line 39000' tree/file | cut -d: -f1) mnt/file");
    must_run("cmp -n 6 mnt/file /dev/zero");
    unmount_cleanly(daemon);
}
