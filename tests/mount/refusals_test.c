/* What cannot be mounted gets a clear message and a failing exit code, and is not written to. */
#include <sys/mman.h>

#include "fs/format/header.h"
#include "tests/mount/mounted.h"

MOUNT_SUITE(refusals);

static void check_refused(const char *words)
{
    const struct outcome before = must_run("cksum device");
    must_exit(1, words, "tephrafs device mnt");
    must_exit(1, "tephrafs: device: ", "tephrafs device mnt");
    must_exit(8, words, "fsck.tephrafs -n device");
    must_exit(1, words, "tephractl scrub device");
    must_print(before.output, "cksum device");
    must_exit(32, "not a mountpoint", "mountpoint mnt");
}

Test(refusals, a_missing_device_is_named)
{
    must_exit(1, "absent: No such file", "tephrafs absent mnt");
    must_exit(8, "absent: No such file", "fsck.tephrafs absent");
    must_fail(access("absent", F_OK), ENOENT);
}

Test(refusals, an_empty_file_is_refused)
{
    must_run("touch device");
    check_refused("empty");
}

Test(refusals, a_foreign_file_is_refused)
{
    must_run("seq 200000 >device");
    check_refused("tephrafs");
}

Test(refusals, a_cut_off_chip_is_refused)
{
    must_run("mkfs.tephrafs --chip nor-4m device; truncate -s 100000 device");
    check_refused("cut off");
}

/* Rewrites every header in an image, as a later version would have written it. */
static void add_incompatible_feature(const char *path)
{
    const size_t size = (size_t)must_stat(path).st_size;
    const int file = must_open(path, O_RDWR);
    uint8_t *image = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    cr_assert(image != MAP_FAILED);
    for (size_t offset = 0; offset < size; offset++) {
        struct header header;
        if (header_decode(image + offset, size - offset, &header) == 0) {
            header.identity.features.incompatible = 0x40;
            header_encode(&header, image + offset);
        }
    }
    cr_assert(munmap(image, size) == 0 && close(file) == 0);
}

Test(refusals, unknown_incompatible_features_are_refused)
{
    must_run("mkfs.tephrafs --chip nor-4m --image device");
    add_incompatible_feature("device");
    check_refused("unknown incompatible features (0x40)");
}

Test(refusals, a_blank_chip_points_to_mkfs)
{
    must_run("tephractl create --chip nand-128m chip");
    must_exit(1, "mkfs.tephrafs", "tephrafs chip mnt");
    cr_assert(chip_writes() == 0);
}

Test(refusals, a_device_in_use_is_busy)
{
    const pid_t daemon = mount_fresh("nor-4m", "");
    const uint64_t writes = chip_writes();
    must_print("1 8 2",
               "mkdir other; set +e; tephrafs chip other 2>mount.log & fsck.tephrafs chip 2>fsck.log;"
               "fsck=$?; wait $!; echo $? $fsck $(cat mount.log fsck.log | grep -c 'chip: busy')");
    cr_assert(chip_writes() == writes);
    finish_clean(daemon);
}

Test(refusals, a_bad_option_is_named)
{
    static const char *const options[] = {"noatmie",    "commit=soon",     "commit=-1",     "commit=nan",
                                          "commit",     "compress=7z",     "cache=lots",    "queue=long",
                                          "max_read=1", "writeback_cache", "errors=ignore", "fsname="};
    must_run("mkfs.tephrafs --chip nor-4m chip");
    const struct outcome before = must_run("tephractl stats chip");
    for (size_t i = 0; i < sizeof options / sizeof *options; i++)
        must_exit(2, options[i], "tephrafs chip mnt -o rw,%s,nodev", options[i]);
    must_exit(2, "'--frobnicate'", "tephrafs --frobnicate chip mnt");
    must_exit(2, "'-o' needs a value", "tephrafs chip mnt -o");
    must_exit(2, "expected DEVICE and MOUNTPOINT", "tephrafs chip");
    must_print(before.output, "tephractl stats chip");
}

Test(refusals, a_bad_mount_point_is_named)
{
    must_run("mkfs.tephrafs --chip nor-4m chip; touch file");
    must_exit(1, "mount point absent: No such file", "tephrafs chip absent");
    must_exit(1, "mount point file: Not a directory", "tephrafs chip file");
}

Test(refusals, a_message_never_drives_the_terminal)
{
    must_exit(1, "\\x1b[2J: No such file", "tephrafs \"$(printf '\\033[2J')\" mnt");
}
