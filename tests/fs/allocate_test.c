/* Extending and zeroing as fallocate does, and what its success says of the room that there is. */
#include "tests/fs/subject.h"

#include "tests/support/failure.h"

#include <stdlib.h>

TestSuite(allocate, .init = start_subject, .fini = finish_subject);

enum { KEEP_SIZE = TEPHRA_ALLOCATE_KEEP_SIZE, ZERO = TEPHRA_ALLOCATE_ZERO, SIZE = 10000 };

static void expect_zeros(tephra_ino ino, uint64_t from, uint64_t to)
{
    for (uint8_t byte = 0; from < to; from++)
        cr_assert(tephra_read(subject.fs, ino, from, &byte, 1) == 1 && byte == 0);
}

static int64_t write_noise(tephra_ino ino, uint64_t offset, uint64_t length)
{
    uint8_t *bytes = texture_make(TEXTURE_NOISE, offset, (size_t)length);
    const int64_t written = tephra_write(subject.fs, ino, offset, bytes, (size_t)length);
    free(bytes);
    return written;
}

/* The longest range from `offset` that is granted. */
static uint64_t most_granted(tephra_ino ino, uint64_t offset)
{
    uint64_t granted = 0;
    for (uint64_t step = 4 * MIB; step > 0; step /= 2) {
        const int result = tephra_allocate(subject.fs, ino, offset, granted + step, KEEP_SIZE);
        cr_assert(result == 0 || result == -ENOSPC);
        granted += result == 0 ? step : 0;
    }
    return granted;
}

Test(allocate, extends_a_file_with_zeros_and_takes_no_space)
{
    const tephra_ino ino = put("file", SIZE, 0);
    const uint64_t free_bytes = fixture_free_bytes(&subject);
    const struct tephra_time now = test_host_tick(&subject.host);
    expect(tephra_allocate(subject.fs, ino, SIZE - 1, SIZE + 1, 0), 0);
    fixture_remount(&subject);
    const struct tephra_stat stat = stat_of(ino);
    cr_assert(stat.size == 2 * SIZE && same_time(stat.mtime, now) && same_time(stat.ctime, now));
    expect_zeros(ino, SIZE, 2 * SIZE);
    expect(fixture_free_bytes(&subject), free_bytes);
    expect(try_truncate(ino, SIZE), 0);
    cr_assert(holds("file", SIZE, 0));
}

Test(allocate, writes_nothing_within_a_file_or_if_the_size_is_kept)
{
    const tephra_ino ino = put("file", SIZE, 0);
    fixture_sync(&subject);
    expect(tephra_allocate(subject.fs, ino, 0, SIZE, 0), 0);
    expect(tephra_allocate(subject.fs, ino, 1, 1, 0), 0);
    expect(tephra_allocate(subject.fs, ino, 0, 2 * SIZE, KEEP_SIZE), 0);
    expect(tephra_allocate(subject.fs, ino, SIZE, SIZE, KEEP_SIZE | ZERO), 0);
    cr_assert_not(tephra_is_dirty(subject.fs));
    cr_assert(holds("file", SIZE, 0));
}

Test(allocate, brings_back_nothing_that_was_cut_off)
{
    for (unsigned flags = 0; flags <= ZERO; flags += ZERO) {
        const tephra_ino ino = put("file", 50 * SIZE, flags);
        expect(try_truncate(ino, 100), 0);
        expect(tephra_allocate(subject.fs, ino, 200, 50 * SIZE, flags), 0);
        expect_zeros(ino, 100, SIZE);
        expect(tephra_seek(subject.fs, ino, 100, TEPHRA_SEEK_DATA), -ENXIO);
    }
}

Test(allocate, zeroes_just_its_range_and_extends_unless_the_size_is_kept)
{
    const tephra_ino ino = put("file", 50 * SIZE, 0);
    expect(tephra_allocate(subject.fs, ino, 49 * SIZE, 2 * SIZE, ZERO | KEEP_SIZE), 0);
    expect(stat_of(ino).size, 50 * SIZE);
    expect_zeros(ino, 49 * SIZE, 50 * SIZE);
    expect(tephra_allocate(subject.fs, ino, SIZE, 60 * SIZE, ZERO), 0);
    expect(stat_of(ino).size, 61 * SIZE);
    expect(tephra_seek(subject.fs, ino, SIZE, TEPHRA_SEEK_DATA), -ENXIO);
    expect(try_truncate(ino, SIZE), 0);
    cr_assert(holds("file", SIZE, 0));
}

Test(allocate, refuses_what_is_no_range_of_a_regular_file)
{
    const tephra_ino ino = make_file("file");
    expect(tephra_allocate(subject.fs, ino, 0, 0, 0), -EINVAL);
    expect(tephra_allocate(subject.fs, ino, 0, 1, 4), -EINVAL);
    expect(tephra_allocate(subject.fs, ino, TEPHRA_SIZE_MAX, 1, 0), -EFBIG);
    expect(tephra_allocate(subject.fs, ino, UINT64_MAX, 2, KEEP_SIZE), -EFBIG);
    expect(tephra_allocate(subject.fs, ino, 2, UINT64_MAX, 0), -EFBIG);
    expect(tephra_allocate(subject.fs, ino, 0, TEPHRA_SIZE_MAX, 0), -ENOSPC);
    expect(tephra_allocate(subject.fs, ino + 1, 0, 1, 0), -ESTALE);
    expect(tephra_allocate(subject.fs, TEPHRA_ROOT, 0, 1, 0), -EISDIR);
    expect(tephra_allocate(subject.fs, make(TEPHRA_ROOT, "pipe", S_IFIFO), 0, 1, 0), -EINVAL);
    expect(stat_of(ino).size, 0);
    expect(tephra_allocate(subject.fs, ino, TEPHRA_SIZE_MAX - 1, 1, 0), 0);
    expect(stat_of(ino).size, TEPHRA_SIZE_MAX);
    expect(tephra_remount(subject.fs, true), 0);
    expect(tephra_allocate(subject.fs, ino, 0, 1, KEEP_SIZE), -EROFS);
}

Test(allocate, grants_what_df_offers_and_all_of_that_can_be_written)
{
    const tephra_ino ino = make_file("file");
    const uint64_t free_bytes = fixture_free_bytes(&subject);
    expect(most_granted(ino, 1), free_bytes);
    expect(tephra_allocate(subject.fs, ino, 1, free_bytes, 0), 0);
    expect(write_noise(ino, 1, free_bytes), free_bytes);
}

Test(allocate, asks_room_only_for_the_holes_of_its_range)
{
    const uint64_t size = fixture_free_bytes(&subject) / 4 * 3;
    const tephra_ino ino = put("file", size, 0);
    expect(most_granted(ino, 0), size + fixture_free_bytes(&subject));
    expect(most_granted(ino, SIZE), size - SIZE + fixture_free_bytes(&subject));
    fill("filler");
    expect(most_granted(ino, 0), size);
    expect(tephra_allocate(subject.fs, ino, 0, size + 1, ZERO), -ENOSPC);
    cr_assert(holds("file", size, 0));
    expect(tephra_allocate(subject.fs, ino, 0, size, ZERO), 0);
}

Test(allocate, counts_a_deleted_file_as_room_and_what_was_cut_off_as_a_hole)
{
    const tephra_ino ino = put("file", fixture_free_bytes(&subject) / 2, 0);
    fill("filler");
    expect(try_truncate(ino, 1), 0);
    expect(tephra_unlink(subject.fs, TEPHRA_ROOT, "filler"), 0);
    const uint64_t free_bytes = fixture_free_bytes(&subject);
    expect(tephra_allocate(subject.fs, ino, 1, free_bytes + 1, 0), -ENOSPC);
    expect(tephra_allocate(subject.fs, ino, 1, free_bytes, 0), 0);
    expect(write_noise(ino, 1, free_bytes), free_bytes);
}

/* Filling a hole takes a record of its own, however small it is. */
Test(allocate, grants_no_more_small_holes_than_can_be_filled)
{
    enum { CRUMBS = 2000 };
    const tephra_ino ino = make_file("file");
    for (uint64_t i = 0; i < CRUMBS; i++)
        expect(write_noise(ino, 2 * i, 1), 1);
    put("ballast", fixture_free_bytes(&subject) - 50 * KIB, 0);
    const uint64_t granted = most_granted(ino, 0);
    cr_assert_gt(granted, CRUMBS / 4);
    expect(write_noise(ino, 0, granted), granted);
}

Test(allocate, a_zeroing_that_fails_part_way_leaves_the_size)
{
    const tephra_ino ino = put("file", 100 * SIZE, 0);
    fixture_unmount(&subject);
    unsigned part_way = 0;
    for (int result = -EIO, number = 1; result != 0; number++) {
        struct fixture copy;
        struct tephra_stat stat;
        struct failure failure = {.kind = REQUEST_LOST, .number = (uint64_t)number};
        fixture_branch(&copy, &subject, subject.chip);
        fixture_mount(&copy);
        failure_arm(&failure, &copy);
        result = tephra_allocate(copy.fs, ino, 0, 101 * SIZE, ZERO);
        failure_disarm(&failure);
        expect(tephra_getattr(copy.fs, ino, &stat), 0);
        expect(stat.size, result == 0 ? 101 * SIZE : 100 * SIZE);
        part_way += result != 0 && stat.allocated < stat.size;
        fixture_finish(&copy);
    }
    cr_assert_gt(part_way, 0);
}
