/* Formatting, mounting, and what a volume says of itself. */
#include "tests/fs/subject.h"

#include "hal/sim/emulator/array.h"
#include "tests/support/heap.h"

#include <stdlib.h>

TestSuite(volume, .fini = finish_subject);

static const uint8_t uuid[16] = "sixteen bytes...";

static void start_blank(const char *chip)
{
    fixture_init(&subject, &(struct trial){.chip = chip}, NULL);
}

static void expect_format_refused(const struct tephra_format_options *options, int result)
{
    struct tephra_error error = {""};
    uint64_t changes = tap_changes(&subject.tap);
    expect(tephra_format(subject.flash, &subject.host.calls, options, &error), result);
    cr_assert_str_not_empty(error.text);
    expect(tap_changes(&subject.tap), changes);
}

static void expect_mount_refused(int result)
{
    struct tephra *fs;
    struct tephra_check_totals totals;
    struct tephra_error error = {""};
    uint64_t changes = tap_changes(&subject.tap);
    expect(tephra_mount(subject.flash, &subject.host.calls, NULL, &fs, &error), result);
    cr_assert_str_not_empty(error.text);
    expect(tephra_check(subject.flash, &subject.host.calls, &(struct tephra_check_options){0}, &totals, NULL),
           result);
    expect(tap_changes(&subject.tap), changes);
}

Test(volume, keeps_what_it_was_formatted_with)
{
    struct name label = of_length(TEPHRA_LABEL_MAX);
    start_blank(TINY_NOR);
    fixture_format(&subject, &(struct tephra_format_options){.label = label.text,
                                                             .uuid = uuid,
                                                             .compression = TEPHRA_COMPRESS_ZLIB,
                                                             .root_uid = 5,
                                                             .root_gid = 6});
    fixture_mount(&subject);
    struct tephra_info info = fixture_info(&subject);
    cr_assert_str_eq(info.label, label.text);
    cr_assert_arr_eq(info.uuid, uuid, sizeof uuid);
    cr_assert_arr_eq(&info.geometry, &subject.flash->geometry, sizeof info.geometry);
    expect(info.compression, TEPHRA_COMPRESS_ZLIB);
    expect(stat_of(TEPHRA_ROOT).uid, 5);
    expect(stat_of(TEPHRA_ROOT).gid, 6);
}

Test(volume, format_refuses_a_long_label_and_an_odd_geometry)
{
    start_blank(TINY_NAND);
    expect_format_refused(&(struct tephra_format_options){.label = of_length(TEPHRA_LABEL_MAX + 1).text},
                          -EINVAL);
    static const struct tephra_geometry odd[] = {
        {TEPHRA_NAND, 0, 16384, 64, 0},         {TEPHRA_NAND, 512, 0, 64, 0},
        {TEPHRA_NAND, 500, 16384, 64, 0},       {TEPHRA_NAND, 2048, 16384, 64, 0},
        {TEPHRA_NAND, 512, 8192, 64, 0},        {TEPHRA_NAND, 512, 1 << 30, 64, 0},
        {TEPHRA_NAND, 1 << 17, 1 << 24, 64, 0}, {TEPHRA_MLC, 512, 16384, 64, 16},
        {TEPHRA_MLC, 512, 1 << 24, 64, 9999},
    };
    for (size_t i = 0; i < COUNT_OF(odd); i++) {
        subject.flash->geometry = odd[i];
        expect_format_refused(&(struct tephra_format_options){0}, -EINVAL);
    }
}

Test(volume, format_needs_randomness_and_a_writable_device)
{
    start_blank(TINY_NAND);
    subject.flash->read_only = true;
    expect_format_refused(NULL, -EROFS);
    subject.flash->read_only = false;
    subject.host.calls.random = NULL;
    expect_format_refused(NULL, -EINVAL);
}

Test(volume, only_a_forced_format_overwrites_and_wear_counts_survive_it)
{
    fixture_start(&subject, TINY_NAND);
    put("old", 5000, 0);
    churn(4);
    uint64_t erases = fixture_info(&subject).erase_total;
    fixture_unmount(&subject);
    expect_format_refused(&(struct tephra_format_options){0}, -EEXIST);
    fixture_format(&subject, &(struct tephra_format_options){.force = true});
    fixture_mount(&subject);
    expect(ino_of("old"), 0);
    cr_assert_geq(fixture_info(&subject).erase_total, erases);
}

Test(volume, bad_blocks_survive_a_format_on_a_chip_without_marks)
{
    fixture_start(&subject, TINY_NOR);
    fixture_fail_block(&subject, 40);
    churn(4);
    cr_assert_eq(fixture_info(&subject).bad_blocks, 1);
    fixture_unmount(&subject);
    fixture_format(&subject, &(struct tephra_format_options){.force = true});
    fixture_mount(&subject);
    cr_assert_eq(fixture_info(&subject).bad_blocks, 1);
}

Test(volume, a_blank_chip_is_no_volume)
{
    start_blank(TINY_NAND);
    expect_mount_refused(-EMEDIUMTYPE);
}

Test(volume, another_geometry_is_refused)
{
    static const struct tephra_geometry others[] = {
        {TEPHRA_MLC, 1024, 32768, 64, 3},
        {TEPHRA_MLC, 512, 16384, 64, 3},
        {TEPHRA_MLC, 512, 32768, 64, 4},
        {TEPHRA_NAND, 512, 32768, 64, 0},
    };
    fixture_start(&subject, TINY_MLC);
    fixture_unmount(&subject);
    for (size_t i = 0; i < COUNT_OF(others); i++) {
        subject.flash->geometry = others[i];
        expect_mount_refused(-EMEDIUMTYPE);
    }
    struct tephra *fs;
    subject.flash->geometry = (struct tephra_geometry){TEPHRA_MLC, 512, 32768, 40, 3};
    expect(tephra_mount(subject.flash, &subject.host.calls, NULL, &fs, NULL), -EMEDIUMTYPE);
}

Test(volume, factory_bad_blocks_are_left_alone_even_the_first)
{
    static const uint32_t bad[] = {0, 2, 17, 63};
    fixture_init(&subject, &(struct trial){.chip = TINY_NAND}, &(struct chip_factory){0, COUNT_OF(bad), bad});
    fixture_format(&subject, NULL);
    fixture_mount(&subject);
    put("file", (size_t)fixture_free_bytes(&subject) / 2, 0);
    churn(3);
    expect(fixture_info(&subject).bad_blocks, COUNT_OF(bad));
}

static void expect_no_change_possible(void)
{
    struct tephra *fs = subject.fs;
    tephra_ino ino = ino_of("file");
    cr_assert(fixture_info(&subject).read_only);
    expect(try_make(TEPHRA_ROOT, "new", S_IFREG), -EROFS);
    expect(tephra_link(fs, ino, TEPHRA_ROOT, "new", NULL), -EROFS);
    expect(tephra_unlink(fs, TEPHRA_ROOT, "file"), -EROFS);
    expect(tephra_rmdir(fs, TEPHRA_ROOT, "directory"), -EROFS);
    expect(tephra_rename(fs, TEPHRA_ROOT, "file", TEPHRA_ROOT, "new", TEPHRA_RENAME_REPLACE), -EROFS);
    expect(tephra_write(fs, ino, 0, "x", 1), -EROFS);
    expect(tephra_punch(fs, ino, 0, 1), -EROFS);
    expect(try_truncate(ino, 0), -EROFS);
    expect(tephra_setxattr(fs, ino, "user.a", "x", 1, 0), -EROFS);
    expect(tephra_removexattr(fs, ino, "user.a"), -EROFS);
    expect(tephra_grow(fs), -EROFS);
    expect(tephra_sync(fs), 0);
    expect(tephra_step(fs), 0);
}

Test(volume, a_read_only_mount_writes_nothing_even_after_a_cut)
{
    fixture_start(&subject, TINY_NAND);
    make_directory(TEPHRA_ROOT, "directory");
    expect(tephra_setxattr(subject.fs, put("file", 5000, 0), "user.a", "x", 1, 0), 0);
    fixture_sync(&subject);
    fixture_cut_power(&subject);
    uint64_t changes = tap_changes(&subject.tap);

    const struct tephra_mount_options ways[] = {{.read_only = true}, {.salvage = true}};
    for (size_t i = 0; i < COUNT_OF(ways); i++) {
        subject.options = ways[i];
        fixture_mount(&subject);
        expect_no_change_possible();
        cr_assert(holds("file", 5000, 0));
        fixture_unmount(&subject);
    }
    expect(tap_changes(&subject.tap), changes);
}

Test(volume, a_sync_with_nothing_to_write_does_not_touch_the_flash)
{
    fixture_start(&subject, TINY_MLC);
    make_file("file");
    cr_assert(tephra_is_dirty(subject.fs));
    fixture_sync(&subject);
    cr_assert_not(tephra_is_dirty(subject.fs));
    struct tap before = subject.tap;
    fixture_sync(&subject);
    cr_assert_arr_eq(subject.tap.calls, before.calls, sizeof before.calls);
}

Test(volume, works_with_the_barest_host_and_with_the_system_host)
{
    start_blank(TINY_NOR);
    subject.host.calls = (struct tephra_host){0};
    fixture_format(&subject, &(struct tephra_format_options){.uuid = uuid, .image = true});
    fixture_mount(&subject);
    expect(stat_of(make_file("old")).mtime.seconds, 0);
    subject.host.calls = tephra_system_host();
    fixture_unmount(&subject);
    fixture_format(&subject, &(struct tephra_format_options){.force = true});
    fixture_mount(&subject);
    cr_assert_gt(stat_of(make_file("new")).mtime.seconds, 1600000000);
}

static uint8_t *work_and_dump(void)
{
    fixture_start(&subject, TINY_NOR);
    for (unsigned i = 0; i < 200; i++)
        put(numbered(i % 17).text, 5000, i);
    fixture_unmount(&subject);
    const struct tephra_geometry *geometry = &subject.flash->geometry;
    uint8_t *dump = heap_resize(NULL, (size_t)geometry->block_count * geometry->block_size);
    for (uint32_t block = 0; block < geometry->block_count; block++)
        expect(chip_peek(subject.chip, block, 0, dump + block * geometry->block_size, geometry->block_size),
               0);
    return dump;
}

Test(volume, the_same_calls_leave_the_same_bytes)
{
    uint8_t *first = work_and_dump();
    fixture_finish(&subject);
    uint8_t *second = work_and_dump();
    cr_assert_arr_eq(first, second, 256 * KIB);
    free(first);
    free(second);
}

Test(volume, a_built_image_stays_unopened_until_it_is_mounted_for_writing)
{
    start_blank(TINY_NAND);
    const struct tephra_format_options image = {.uuid = uuid, .image = true};
    expect(tephra_build(subject.flash, &subject.host.calls, &image, &subject.fs, NULL), 0);
    put("file", 100000, 0);
    subject.options.read_only = true;
    fixture_remount(&subject);
    cr_assert(fixture_info(&subject).unopened);
    subject.options.read_only = false;
    fixture_remount(&subject);
    churn(2);
    fixture_remount(&subject);
    cr_assert_not(fixture_info(&subject).unopened);
    cr_assert(holds("file", 100000, 0));
}

Test(volume, grows_to_the_end_of_its_device)
{
    start_blank(SMALL_NAND);
    subject.flash->geometry.block_count -= 20;
    fixture_format(&subject, NULL);
    fixture_mount(&subject);
    fill("old");
    fixture_unmount(&subject);
    subject.flash->geometry.block_count += 20;
    fixture_mount(&subject);
    expect(tephra_grow(subject.fs), 20);
    expect(tephra_grow(subject.fs), 0);
    fixture_sync(&subject);
    fixture_cut_power(&subject);
    fixture_mount(&subject);
    cr_assert_gt(fill("new"), 12 * subject.flash->geometry.block_size);
}

Test(volume, its_blocks_add_up_to_what_it_says_of_the_whole)
{
    fixture_start(&subject, TINY_NAND);
    put("file", 200000, 0);
    churn(2);
    struct tephra_info info = fixture_info(&subject);
    struct tephra_block_info block;
    uint64_t uses[TEPHRA_BLOCK_BAD + 1] = {0}, live = 0, erases = 0;
    for (uint32_t i = 0; i < info.block_count; i++) {
        expect(tephra_block_info(subject.fs, i, &block), 0);
        uses[block.use]++;
        live += block.live_bytes;
        erases += block.erase_count;
    }
    expect(tephra_block_info(subject.fs, info.block_count, &block), -EINVAL);
    expect(uses[TEPHRA_BLOCK_FREE], info.free_blocks);
    expect(uses[TEPHRA_BLOCK_ANCHOR], 4);
    cr_assert(uses[TEPHRA_BLOCK_LOG] > 0 && uses[TEPHRA_BLOCK_DATA] > 0);
    cr_assert_geq(live, 200000);
    expect(erases, info.erase_total);
    /* A checkpoint cannot count the erase for its own anchor. */
    cr_assert_leq(fixture_stats(&subject).block_erases - erases, info.mounts);
}

Test(volume, counts_what_was_written_across_mounts)
{
    fixture_start(&subject, TINY_NAND);
    put("file", 30000, 0);
    uint64_t mounts = fixture_info(&subject).mounts;
    fixture_remount(&subject);
    fixture_remount(&subject);
    put("file", 20000, 1);
    fixture_remount(&subject);
    struct tephra_info info = fixture_info(&subject);
    expect(info.mounts, mounts + 1);
    expect(info.bytes_written, 50000);
    expect(info.bytes_compressed, 50000);
    cr_assert(info.bytes_programmed > 50000 &&
              info.bytes_programmed <= fixture_stats(&subject).bytes_programmed);
}

Test(volume, statfs_counts_files)
{
    struct tephra_statfs before, after;
    fixture_start(&subject, TINY_NOR);
    tephra_statfs(subject.fs, &before);
    for (unsigned i = 0; i < 10; i++)
        make_file(numbered(i).text);
    tephra_statfs(subject.fs, &after);
    expect(after.files - after.free_files, before.files - before.free_files + 10);
    expect(after.total_bytes, before.total_bytes);
    cr_assert(after.free_bytes < before.free_bytes && before.free_bytes <= before.total_bytes);
}

Test(volume, any_used_block_identifies_it)
{
    uint8_t start[TEPHRA_IDENTITY_BYTES];
    struct tephra_identity identity;
    struct tephra_geometry geometry;
    fixture_start(&subject, TINY_NAND);
    put("file", 100000, 0);
    uint32_t block = locate("file", 100000, 0).block;
    expect(chip_peek(subject.chip, block, 0, start, sizeof start), 0);
    expect(tephra_identify(start, sizeof start, &identity), 0);
    expect(identity.block, block);
    cr_assert_arr_eq(identity.uuid, fixture_info(&subject).uuid, sizeof identity.uuid);
    expect(tephra_geometry_of(start, sizeof start, &geometry), 0);
    cr_assert_arr_eq(&geometry, &subject.flash->geometry, sizeof geometry);

    expect(tephra_identify(start, 10, &identity), -EMEDIUMTYPE);
    start[20] ^= 1;
    expect(tephra_geometry_of(start, sizeof start, &geometry), -EMEDIUMTYPE);
}
