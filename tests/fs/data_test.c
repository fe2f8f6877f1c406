/* Reading, writing, holes and compression. */
#include "tests/fs/subject.h"

#include <stdlib.h>

TestSuite(data, .init = start_subject, .fini = finish_subject);

#define TIB (UINT64_C(1) << 40)

static void expect_bytes(tephra_ino ino, uint64_t offset, const char *expected, size_t length)
{
    char found[16];
    expect(tephra_read(subject.fs, ino, offset, found, length), length);
    cr_assert_arr_eq(found, expected, length);
}

static int64_t seek(tephra_ino ino, uint64_t offset, enum tephra_whence whence)
{
    return tephra_seek(subject.fs, ino, offset, whence);
}

Test(data, a_read_is_short_only_at_the_end)
{
    char bytes[8];
    tephra_ino ino = put("file", 5, 0);
    expect(tephra_read(subject.fs, ino, 2, bytes, sizeof bytes), 3);
    expect(tephra_read(subject.fs, ino, 5, bytes, sizeof bytes), 0);
    expect(tephra_read(subject.fs, ino, UINT64_MAX, bytes, sizeof bytes), 0);
    expect(tephra_read(subject.fs, ino, 0, bytes, 0), 0);
}

Test(data, an_empty_write_changes_nothing)
{
    tephra_ino ino = make_file("file");
    fixture_sync(&subject);
    test_host_tick(&subject.host);
    expect(tephra_write(subject.fs, ino, 100, "", 0), 0);
    expect(stat_of(ino).size, 0);
    cr_assert_not(tephra_is_dirty(subject.fs));
}

Test(data, only_a_regular_file_has_data)
{
    char byte;
    const struct {
        tephra_ino ino;
        int error;
    } others[] = {{TEPHRA_ROOT, -EISDIR}, {make(TEPHRA_ROOT, "pipe", S_IFIFO), -EINVAL}, {999, -ESTALE}};
    for (size_t i = 0; i < COUNT_OF(others); i++) {
        expect(tephra_read(subject.fs, others[i].ino, 0, &byte, 1), others[i].error);
        expect(tephra_write(subject.fs, others[i].ino, 0, "x", 1), others[i].error);
        expect(tephra_punch(subject.fs, others[i].ino, 0, 1), others[i].error);
        expect(try_truncate(others[i].ino, 1), others[i].error);
        cr_assert_lt(seek(others[i].ino, 0, TEPHRA_SEEK_DATA), 0);
    }
}

Test(data, a_hole_of_a_terabyte_costs_nothing)
{
    tephra_ino ino = make_file("file");
    uint64_t used = fixture_info(&subject).used;
    expect(tephra_write(subject.fs, ino, UINT32_MAX - 1, "near", 4), 4);
    expect(tephra_write(subject.fs, ino, TIB, "far", 3), 3);
    fixture_remount(&subject);
    expect_bytes(ino, UINT32_MAX - 2, "\0near\0", 6);
    expect_bytes(ino, TIB - 2, "\0\0far", 5);
    expect(stat_of(ino).allocated, 7);
    cr_assert_lt(fixture_info(&subject).used, used + KIB);
}

Test(data, a_file_grows_to_the_limit_and_no_further)
{
    tephra_ino ino = make_file("file");
    expect(tephra_write(subject.fs, ino, TEPHRA_SIZE_MAX - 3, "end", 3), 3);
    expect(tephra_write(subject.fs, ino, TEPHRA_SIZE_MAX, "x", 1), -EFBIG);
    expect(tephra_write(subject.fs, ino, UINT64_MAX, "xx", 2), -EFBIG);
    expect(try_truncate(ino, (uint64_t)TEPHRA_SIZE_MAX + 1), -EFBIG);
    fixture_remount(&subject);
    expect(stat_of(ino).size, TEPHRA_SIZE_MAX);
    expect_bytes(ino, TEPHRA_SIZE_MAX - 3, "end", 3);
    expect(tephra_punch(subject.fs, ino, 1, TEPHRA_SIZE_MAX - 1), 0);
    expect(stat_of(ino).allocated, 0);
}

Test(data, seek_finds_data_and_holes_to_the_byte)
{
    tephra_ino ino = put("file", 20000, 0);
    expect(tephra_punch(subject.fs, ino, 5001, 9000), 0);
    expect(try_truncate(ino, 30000), 0);
    expect(seek(ino, 7, TEPHRA_SEEK_DATA), 7);
    expect(seek(ino, 7, TEPHRA_SEEK_HOLE), 5001);
    expect(seek(ino, 6000, TEPHRA_SEEK_HOLE), 6000);
    expect(seek(ino, 5001, TEPHRA_SEEK_DATA), 14001);
    expect(seek(ino, 14001, TEPHRA_SEEK_HOLE), 20000);
    expect(seek(ino, 20000, TEPHRA_SEEK_DATA), -ENXIO);
    expect(seek(ino, 30000, TEPHRA_SEEK_HOLE), -ENXIO);
    expect(stat_of(ino).allocated, 11000);
}

Test(data, what_was_truncated_never_comes_back)
{
    tephra_ino ino = put("file", 600000, 0);
    expect(tephra_write(subject.fs, ino, 998, "kept", 4), 4);
    fixture_sync(&subject);
    expect(try_truncate(ino, 1000), 0);
    expect(seek(ino, 0, TEPHRA_SEEK_HOLE), 1000);
    expect(stat_of(ino).allocated, 1000);
    fixture_sync(&subject);
    fixture_cut_power(&subject);
    fixture_mount(&subject);
    expect(try_truncate(ino, 600000), 0);
    expect_bytes(ino, 998, "ke\0\0", 4);
    expect(seek(ino, 1000, TEPHRA_SEEK_DATA), -ENXIO);
}

Test(data, a_punch_frees_its_range_and_keeps_the_size)
{
    tephra_ino ino = put("file", 500000, 0);
    uint64_t used = fixture_info(&subject).used;
    expect(tephra_punch(subject.fs, ino, 100000, UINT64_MAX), 0);
    expect(stat_of(ino).size, 500000);
    expect(stat_of(ino).allocated, 100000);
    cr_assert_leq(fixture_info(&subject).used, used - 400000);
}

static uint64_t cost_of(enum tephra_compression compression, enum texture texture, size_t length)
{
    subject.options.compression = compression;
    fixture_remount(&subject);
    uint64_t used = fixture_info(&subject).used;
    tephra_ino ino = make_file(numbered(compression * TEXTURE_COUNT + texture).text);
    uint8_t *bytes = texture_make(texture, 0, length), *found = texture_make(TEXTURE_ERASED, 0, length);
    expect(tephra_write(subject.fs, ino, 0, bytes, length), length);

    subject.options.compression = TEPHRA_COMPRESS_NONE;
    fixture_remount(&subject);
    expect(tephra_read(subject.fs, ino, 0, found, length), length);
    cr_assert_arr_eq(found, bytes, length);
    free(bytes);
    free(found);
    return fixture_info(&subject).used - used;
}

Test(data, each_codec_shrinks_text_and_any_mount_reads_it)
{
    enum { LENGTH = 100000 };
    cr_assert_gt(cost_of(TEPHRA_COMPRESS_NONE, TEXTURE_TEXT, LENGTH), LENGTH);
    cr_assert_lt(cost_of(TEPHRA_COMPRESS_ZLIB, TEXTURE_TEXT, LENGTH), LENGTH / 3);
    cr_assert_lt(cost_of(TEPHRA_COMPRESS_ZSTD, TEXTURE_TEXT, LENGTH), LENGTH / 3);
    cr_assert_lt(cost_of(TEPHRA_COMPRESS_DEFAULT, TEXTURE_TEXT, LENGTH), LENGTH / 3);
}

Test(data, noise_costs_no_more_for_being_offered_to_a_codec)
{
    enum { LENGTH = 100000 };
    uint64_t plain = cost_of(TEPHRA_COMPRESS_NONE, TEXTURE_NOISE, LENGTH);
    cr_assert_lt(cost_of(TEPHRA_COMPRESS_ZLIB, TEXTURE_NOISE, LENGTH), plain + KIB);
    cr_assert_lt(cost_of(TEPHRA_COMPRESS_ZSTD, TEXTURE_NOISE, LENGTH), plain + KIB);
}

Test(data, a_log_of_short_synced_lines_is_merged)
{
    enum { LINES = 2000, LINE = 20 };
    tephra_ino ino = make_file("log");
    uint64_t used = fixture_info(&subject).used;
    uint8_t *bytes = texture_make(TEXTURE_NOISE, 0, (size_t)LINES * LINE);
    for (size_t at = 0; at < (size_t)LINES * LINE; at += LINE) {
        expect(tephra_write(subject.fs, ino, at, bytes + at, LINE), LINE);
        fixture_sync(&subject);
    }
    free(bytes);
    cr_assert_lt(fixture_info(&subject).used - used, 2 * LINES * LINE);
}
