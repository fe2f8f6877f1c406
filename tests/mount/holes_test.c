/* Holes that a shared mapping has filled, and that the kernel has not yet written back. */
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/param.h>

#include "tests/mount/mounted.h"
#include "tests/support/dice.h"

MOUNT_SUITE(holes);

#define MIB ((off_t)1 << 20)

static char *map_new_file(const char *path, off_t size, int *file)
{
    *file = must_open(path, O_RDWR | O_CREAT | O_TRUNC);
    must_succeed(ftruncate(*file, size));
    char *bytes = mmap(NULL, (size_t)size, PROT_READ | PROT_WRITE, MAP_SHARED, *file, 0);
    cr_assert(bytes != MAP_FAILED);
    return bytes;
}

Test(holes, a_store_into_a_hole_is_data_and_the_rest_stays_a_hole)
{
    const pid_t daemon = mount_fresh("nand-128m", "");
    const off_t page = sysconf(_SC_PAGESIZE), size = 256 * MIB, place = 100 * MIB;
    int file;
    char *bytes = map_new_file("mnt/file", size, &file);
    cr_assert(bytes[0] == 0 && bytes[place] == 0 && must_stat("mnt/file").st_blocks == 0);
    must_fail(lseek(file, 0, SEEK_DATA), ENXIO);

    bytes[place + 7] = bytes[place + page] = 'x';
    cr_assert(must_stat("mnt/file").st_blocks > 0);
    cr_assert(lseek(file, 0, SEEK_HOLE) == 0 && lseek(file, 0, SEEK_DATA) == place);
    cr_assert(lseek(file, place, SEEK_HOLE) == place + 2 * page);
    must_fail(lseek(file, place + 2 * page, SEEK_DATA), ENXIO);
    bytes[size - 1] = 'x';
    cr_assert(lseek(file, size - 1, SEEK_HOLE) == size);
    must_succeed(munmap(bytes, (size_t)size));
    must_succeed(close(file));
    finish_clean(daemon);
}

/* A close writes the pages back, even that of a child's copy of a descriptor. So only the mapping is kept. */
Test(holes, copying_programs_see_a_store)
{
    static const char *const copiers[] = {"cp mnt/file copy", "tar -C mnt -cS file | tar -xO >copy"};
    const pid_t daemon = mount_fresh("nor-4m", "");
    for (size_t i = 0; i < sizeof copiers / sizeof *copiers; i++) {
        int file;
        char *bytes = map_new_file("mnt/file", MIB, &file);
        must_succeed(close(file));
        must_succeed(madvise(bytes, MIB, MADV_DONTFORK));
        cr_assert(must_stat("mnt/file").st_blocks == 0);
        memcpy(bytes + MIB / 2, "stored", sizeof "stored");
        must_print("stored", "%s; tr -d '\\0' <copy", copiers[i]);
        must_succeed(munmap(bytes, MIB));
    }
    finish_clean(daemon);
}

/* A page that was written whole stays in the kernel without ever being read. */
Test(holes, a_store_is_seen_in_a_page_that_became_a_hole_by_halves)
{
    const pid_t daemon = mount_fresh(SMALL_NAND, "");
    const off_t page = sysconf(_SC_PAGESIZE), half = page / 2;
    const int punch = FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE;
    int file;
    char *bytes = map_new_file("mnt/file", page, &file), *data = malloc((size_t)page);
    cr_assert(data);
    memset(data, 'w', (size_t)page);
    cr_assert(pwrite(file, data, (size_t)page, 0) == page);
    cr_assert(fallocate(file, punch, 0, half) == 0 && fallocate(file, punch, half, half) == 0);
    must_fail(lseek(file, 0, SEEK_DATA), ENXIO);
    bytes[1] = 's';
    cr_assert(lseek(file, 0, SEEK_DATA) == 0);
    free(data);
    must_succeed(munmap(bytes, (size_t)page));
    must_succeed(close(file));
    finish_clean(daemon);
}

enum { RANDOM_SIZE = 40 * 4096 + 1000 };

static void must_find_all_data(int file, const char *expected, int turn)
{
    for (off_t hole = 0, data; hole < RANDOM_SIZE; hole = lseek(file, data, SEEK_HOLE)) {
        data = lseek(file, hole, SEEK_DATA);
        cr_assert(data >= hole || errno == ENXIO);
        for (off_t at = hole; at < (data < 0 ? RANDOM_SIZE : data); at++)
            if (expected[at])
                cr_assert_fail("turn %d: byte %jd is said to be in a hole", turn, (intmax_t)at);
        if (data < 0)
            return;
        cr_assert(lseek(file, data, SEEK_HOLE) > data, "turn %d: no data at %jd", turn, (intmax_t)data);
    }
}

Test(holes, no_mixture_of_stores_writes_punches_and_truncations_hides_a_byte)
{
    static char expected[RANDOM_SIZE];
    const pid_t daemon = mount_fresh(SMALL_NAND, "max_write=5000");
    struct dice dice = {1};
    int file;
    char *bytes = map_new_file("mnt/file", RANDOM_SIZE, &file);
    for (int turn = 0; turn < 1500; turn++) {
        const uint32_t at = dice_below(&dice, RANDOM_SIZE);
        const uint32_t wanted = 1 + dice_below(&dice, 20000), length = MIN(wanted, RANDOM_SIZE - at);
        switch (dice_below(&dice, 12)) {
        case 0:
            memset(expected + at, 'w', length);
            cr_assert(pwrite(file, expected + at, length, at) == length);
            break;
        case 1:
        case 2:
        case 3:
            memset(expected + at, 0, length);
            must_succeed(fallocate(file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, at, length));
            break;
        case 4:
            memset(expected + at, 0, RANDOM_SIZE - at);
            cr_assert(ftruncate(file, at) == 0 && ftruncate(file, RANDOM_SIZE) == 0);
            bytes[at] = expected[at] = 't';
            break;
        case 5:
            must_succeed(madvise(bytes, RANDOM_SIZE, MADV_DONTNEED));
            cr_assert(posix_fadvise(file, at, length, POSIX_FADV_DONTNEED) == 0);
            break;
        default:
            bytes[at] = expected[at] = 's';
        }
        must_find_all_data(file, expected, turn);
    }
    cr_assert(memcmp(bytes, expected, RANDOM_SIZE) == 0);
    must_succeed(munmap(bytes, RANDOM_SIZE));
    must_succeed(close(file));
    finish_clean(daemon);
}
