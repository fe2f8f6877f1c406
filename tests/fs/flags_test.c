/* Immutable and append-only files. What each flag forbids is what it does on ext4. */
#include "tests/fs/subject.h"

#include "tests/support/failure.h"
#include "tests/support/model.h"

TestSuite(flags, .init = start_subject, .fini = finish_subject);

enum { IMMUTABLE = TEPHRA_FLAG_IMMUTABLE, APPEND = TEPHRA_FLAG_APPEND, BOTH = IMMUTABLE | APPEND };
enum { FEATURE = 1, SIZE = 5000 };

static void set(tephra_ino ino, unsigned flags)
{
    expect(tephra_setflags(subject.fs, ino, flags), 0);
}

static struct model take_stock(void)
{
    struct model model = {0};
    test_host_tick(&subject.host);
    expect(model_load(&model, subject.fs, NULL), 0);
    return model;
}

static void expect_unchanged(struct model *before)
{
    struct tephra_error difference;
    struct model after = take_stock();
    cr_assert(model_matches(before, &after, &difference), "%s", difference.text);
    model_free(before);
    model_free(&after);
}

static int try_setattr(tephra_ino ino, unsigned which, uint32_t mode)
{
    return tephra_setattr(subject.fs, ino, which, &(struct tephra_stat){.mode = mode, .size = SIZE}, NULL);
}

static int try_move(tephra_ino from, const char *name, tephra_ino to, const char *new_name)
{
    return tephra_rename(subject.fs, from, name, to, new_name, TEPHRA_RENAME_REPLACE);
}

static int try_exchange(tephra_ino from, const char *name, tephra_ino to, const char *new_name)
{
    return tephra_rename(subject.fs, from, name, to, new_name, TEPHRA_RENAME_EXCHANGE);
}

static int try_whiteout(tephra_ino from, const char *name, tephra_ino to, const char *new_name)
{
    return tephra_rename_whiteout(subject.fs, from, name, to, new_name, TEPHRA_RENAME_REPLACE, 0, 0);
}

Test(flags, are_kept_for_every_type_of_file_and_change_only_its_ctime)
{
    static const uint32_t types[] = {S_IFREG, S_IFDIR, S_IFCHR, S_IFBLK, S_IFIFO, S_IFSOCK};
    for (unsigned i = 0; i < COUNT_OF(types); i++) {
        const struct tephra_stat before = stat_of(make(TEPHRA_ROOT, numbered(i).text, types[i]));
        expect(tephra_getflags(subject.fs, before.ino), 0);
        const struct tephra_time now = test_host_tick(&subject.host);
        set(before.ino, 1 + i % BOTH);
        const struct tephra_stat after = stat_of(before.ino);
        cr_assert(same_time(after.ctime, now) && same_time(after.mtime, before.mtime));
    }
    churn(2);
    fixture_remount(&subject);
    for (unsigned i = 0; i < COUNT_OF(types); i++)
        expect(tephra_getflags(subject.fs, ino_of(numbered(i).text)), 1 + i % BOTH);
}

Test(flags, unknown_ones_a_stale_inode_and_a_read_only_mount_are_refused)
{
    const tephra_ino ino = make_file("file");
    expect(tephra_setflags(subject.fs, ino, 4), -EINVAL);
    expect(tephra_setflags(subject.fs, ino, 0x80000001), -EINVAL);
    expect(tephra_setflags(subject.fs, ino + 1, APPEND), -ESTALE);
    expect(tephra_getflags(subject.fs, ino + 1), -ESTALE);
    subject.options.read_only = true;
    fixture_remount(&subject);
    expect(tephra_setflags(subject.fs, ino, APPEND), -EROFS);
    expect(tephra_getflags(subject.fs, ino), 0);
    expect(fixture_info(&subject).read_only_features, 0);
}

Test(flags, either_keeps_a_file_under_its_names_with_its_attributes_and_the_bytes_that_it_has)
{
    static const unsigned attributes[] = {TEPHRA_SET_MODE, TEPHRA_SET_UID,   TEPHRA_SET_GID,
                                          TEPHRA_SET_SIZE, TEPHRA_SET_ATIME, TEPHRA_SET_MTIME,
                                          TEPHRA_SET_CTIME};
    const tephra_ino ino = put("file", SIZE, 0);
    make_file("other");
    expect(tephra_setxattr(subject.fs, ino, "user.a", "x", 1, 0), 0);
    for (unsigned flags = 1; flags <= BOTH; flags++) {
        set(ino, flags);
        struct model before = take_stock();
        expect(tephra_link(subject.fs, ino, TEPHRA_ROOT, "link", NULL), -EPERM);
        expect(tephra_unlink(subject.fs, TEPHRA_ROOT, "file"), -EPERM);
        expect(try_move(TEPHRA_ROOT, "file", TEPHRA_ROOT, "new"), -EPERM);
        expect(try_move(TEPHRA_ROOT, "other", TEPHRA_ROOT, "file"), -EPERM);
        expect(try_exchange(TEPHRA_ROOT, "file", TEPHRA_ROOT, "other"), -EPERM);
        expect(try_exchange(TEPHRA_ROOT, "other", TEPHRA_ROOT, "file"), -EPERM);
        expect(try_whiteout(TEPHRA_ROOT, "file", TEPHRA_ROOT, "new"), -EPERM);
        expect(try_whiteout(TEPHRA_ROOT, "other", TEPHRA_ROOT, "file"), -EPERM);
        expect(try_move(TEPHRA_ROOT, "file", TEPHRA_ROOT, "file"), 0);
        for (size_t i = 0; i < COUNT_OF(attributes); i++)
            expect(try_setattr(ino, attributes[i], 0600), -EPERM);
        expect(try_truncate(ino, 0), -EPERM);
        expect(try_truncate(ino, SIZE + 1), -EPERM);
        expect(tephra_setxattr(subject.fs, ino, "user.b", "x", 1, 0), -EPERM);
        expect(tephra_setxattr(subject.fs, ino, "user.a", "x", 1, TEPHRA_XATTR_CREATE), -EPERM);
        expect(tephra_removexattr(subject.fs, ino, "user.a"), -EPERM);
        expect(tephra_removexattr(subject.fs, ino, "user.b"), -EPERM);
        expect(tephra_write(subject.fs, ino, SIZE - 1, "ab", 2), -EPERM);
        expect(tephra_punch(subject.fs, ino, 0, 1), -EPERM);
        expect(tephra_allocate(subject.fs, ino, 0, 1, TEPHRA_ALLOCATE_ZERO), -EPERM);
        expect(tephra_allocate(subject.fs, ino, SIZE, 1, TEPHRA_ALLOCATE_ZERO), -EPERM);
        expect_unchanged(&before);
    }
    set(ino, 0);
    expect(tephra_unlink(subject.fs, TEPHRA_ROOT, "file"), 0);
}

Test(flags, an_immutable_file_can_neither_grow_nor_be_touched)
{
    const tephra_ino ino = make(TEPHRA_ROOT, "file", S_IFREG | S_ISUID | 0755);
    set(ino, IMMUTABLE);
    struct model before = take_stock();
    expect(tephra_write(subject.fs, ino, 0, "a", 1), -EPERM);
    expect(tephra_allocate(subject.fs, ino, 0, 1, 0), -EPERM);
    expect(tephra_allocate(subject.fs, ino, 0, 1, TEPHRA_ALLOCATE_KEEP_SIZE), -EPERM);
    expect(try_setattr(ino, TEPHRA_SET_ATIME_NOW | TEPHRA_SET_MTIME_NOW, 0), -EPERM);
    expect(try_setattr(ino, TEPHRA_SET_MODE, 0755), -EPERM);
    expect_unchanged(&before);
}

Test(flags, an_append_only_file_can_grow_and_be_touched_and_keeps_its_flag)
{
    const tephra_ino ino = put("file", SIZE, 0);
    set(ino, APPEND);
    expect(tephra_write(subject.fs, ino, SIZE, "ab", 2), 2);
    expect(tephra_write(subject.fs, ino, SIZE + 2, "cd", 2), 2);
    expect(tephra_allocate(subject.fs, ino, 0, 3 * SIZE, TEPHRA_ALLOCATE_KEEP_SIZE), 0);
    expect(tephra_allocate(subject.fs, ino, 0, 2 * SIZE, 0), 0);
    expect(stat_of(ino).size, 2 * SIZE);
    expect(try_setattr(ino, TEPHRA_SET_ATIME_NOW | TEPHRA_SET_MTIME_NOW, 0), 0);
    /* FUSE names each time twice. */
    expect(try_setattr(ino, TEPHRA_SET_ATIME | TEPHRA_SET_ATIME_NOW | TEPHRA_SET_MTIME | TEPHRA_SET_MTIME_NOW,
                       0),
           0);
    expect(try_setattr(ino, TEPHRA_SET_ATIME | TEPHRA_SET_MTIME_NOW, 0), -EPERM);
    expect(try_setattr(ino, TEPHRA_SET_ATIME_NOW | TEPHRA_SET_MTIME, 0), -EPERM);
    expect(tephra_getflags(subject.fs, ino), APPEND);
}

Test(flags, an_append_only_file_can_lose_its_set_id_bits_and_no_other)
{
    const tephra_ino ino = make(TEPHRA_ROOT, "file", S_IFREG | S_ISUID | S_ISGID | 0755);
    set(ino, APPEND);
    expect(try_setattr(ino, TEPHRA_SET_MODE, S_ISUID | S_ISGID | 0755), -EPERM);
    expect(try_setattr(ino, TEPHRA_SET_MODE, 0750), -EPERM);
    expect(try_setattr(ino, TEPHRA_SET_MODE | TEPHRA_SET_UID, 0755), -EPERM);
    expect(try_setattr(ino, TEPHRA_SET_MODE, S_IFREG | S_ISGID | 0755), 0);
    expect(try_setattr(ino, TEPHRA_SET_MODE, S_ISUID | 0755), -EPERM);
    expect(try_setattr(ino, TEPHRA_SET_MODE, 0755), 0);
    expect(stat_of(ino).mode, S_IFREG | 0755);
}

Test(flags, either_keeps_a_directory_and_its_names_but_not_what_they_name)
{
    const tephra_ino directory = make_directory(TEPHRA_ROOT, "directory"),
                     empty = make_directory(TEPHRA_ROOT, "empty");
    const tephra_ino file = make(directory, "file", S_IFREG), inner = make_directory(directory, "inner");
    make_file("outside");
    for (unsigned flags = 1; flags <= BOTH; flags++) {
        set(directory, flags);
        set(empty, flags);
        struct model before = take_stock();
        expect(tephra_unlink(subject.fs, directory, "file"), -EPERM);
        expect(tephra_unlink(subject.fs, directory, "absent"), -ENOENT);
        expect(tephra_rmdir(subject.fs, directory, "inner"), -EPERM);
        expect(tephra_rmdir(subject.fs, TEPHRA_ROOT, "empty"), -EPERM);
        expect(try_move(TEPHRA_ROOT, "directory", TEPHRA_ROOT, "new"), -EPERM);
        expect(try_move(directory, "file", directory, "new"), -EPERM);
        expect(try_move(directory, "file", TEPHRA_ROOT, "new"), -EPERM);
        expect(try_whiteout(directory, "file", TEPHRA_ROOT, "new"), -EPERM);
        expect(try_move(TEPHRA_ROOT, "outside", directory, "file"), -EPERM);
        expect(try_exchange(TEPHRA_ROOT, "outside", directory, "file"), -EPERM);
        expect(try_setattr(directory, TEPHRA_SET_MODE, 0700), -EPERM);
        expect_unchanged(&before);

        expect(tephra_write(subject.fs, file, 0, "a", 1), 1);
        expect(tephra_link(subject.fs, file, inner, "link", NULL), 0);
        expect(tephra_unlink(subject.fs, inner, "link"), 0);
    }
}

Test(flags, an_append_only_directory_gains_names_and_an_immutable_one_does_not)
{
    const tephra_ino directory = make_directory(TEPHRA_ROOT, "directory"), file = make_file("file");
    make(directory, "old", S_IFREG);
    make_file("moved");
    make_file("whited out");
    for (unsigned flags = IMMUTABLE; flags <= APPEND; flags++) {
        const int result = flags == APPEND ? 0 : -EPERM;
        set(directory, flags);
        expect(try_make(directory, "old", S_IFREG), -EEXIST);
        expect(try_make(directory, "new", S_IFREG), result);
        expect(try_make(directory, "inner", S_IFDIR), result);
        expect(try_make(directory, NULL, S_IFREG), result);
        expect(tephra_link(subject.fs, file, directory, "link", NULL), result);
        expect(try_move(TEPHRA_ROOT, "moved", directory, "moved"), result);
        expect(try_whiteout(TEPHRA_ROOT, "whited out", directory, "saved"), result);
    }
    expect(tephra_getflags(subject.fs, directory), APPEND);
    expect(tephra_getflags(subject.fs, ino_of("directory/new")), 0);
    expect(tephra_getflags(subject.fs, ino_of("directory/inner")), 0);
}

Test(flags, do_not_keep_a_file_that_has_no_name)
{
    const uint64_t used = fixture_info(&subject).used;
    struct tephra_stat stat;
    expect(tephra_create(subject.fs, TEPHRA_ROOT, NULL, &(struct tephra_new_file){.mode = S_IFREG}, &stat),
           0);
    set(stat.ino, IMMUTABLE);
    expect(tephra_link(subject.fs, stat.ino, TEPHRA_ROOT, "name", NULL), -EPERM);
    tephra_release(subject.fs, stat.ino);
    expect(fixture_info(&subject).used, used);
}

/* Makes names, and then lengthens a record, until not one byte is left. */
static void fill_to_the_brim(void)
{
    static const char zeros[TEPHRA_XATTR_MAX];
    const tephra_ino ino = make_file("brim");
    expect(tephra_setxattr(subject.fs, ino, "user.a", zeros, 0, 0), 0);
    fill("filler");
    for (size_t length = 1; tephra_setxattr(subject.fs, ino, "user.a", zeros, length, 0) == 0;)
        length++;
    cr_assert_geq(fixture_info(&subject).used, fixture_info(&subject).capacity);
}

Test(flags, can_be_cleared_on_a_full_volume_whose_files_can_then_be_deleted)
{
    enum { FILES = 30 };
    for (unsigned i = 0; i < FILES; i++)
        set(make_file(numbered(i).text), i % (BOTH + 1));
    fill_to_the_brim();
    /* An inode grows when its ctime comes to differ from its mtime. */
    test_host_tick(&subject.host);
    for (unsigned i = 0; i < FILES; i++)
        set(ino_of(numbered(i).text), 0);
    for (unsigned i = 0; i < FILES; i++)
        expect(tephra_unlink(subject.fs, TEPHRA_ROOT, numbered(i).text), 0);
}

Test(flags, a_first_flag_that_does_not_fit_leaves_the_volume_without_the_feature)
{
    const tephra_ino ino = make_file("file");
    fill_to_the_brim();
    expect(tephra_setflags(subject.fs, ino, APPEND), -ENOSPC);
    fixture_remount(&subject);
    expect(tephra_getflags(subject.fs, ino), 0);
    expect(fixture_info(&subject).read_only_features, 0);
}

Test(flags, the_feature_comes_with_the_first_flag_and_stays_until_a_format)
{
    const tephra_ino ino = make_file("file");
    set(ino, 0);
    fixture_remount(&subject);
    expect(fixture_info(&subject).read_only_features, 0);
    set(ino, APPEND);
    fixture_sync(&subject);
    const uint64_t changes = tap_changes(&subject.tap);
    set(ino, IMMUTABLE);
    set(ino, 0);
    expect(tap_changes(&subject.tap), changes);
    churn(2);
    fixture_remount(&subject);
    expect(fixture_info(&subject).read_only_features, FEATURE);
    fixture_unmount(&subject);
    fixture_format(&subject, &(struct tephra_format_options){.force = true});
    fixture_mount(&subject);
    expect(fixture_info(&subject).read_only_features, 0);
}

Test(flags, an_image_can_be_built_with_them)
{
    fixture_unmount(&subject);
    const struct tephra_format_options options = {.force = true, .image = true};
    expect(tephra_build(subject.flash, &subject.host.calls, &options, &subject.fs, NULL), 0);
    set(put("first", 100000, 0), IMMUTABLE);
    put("second", 100000, 0);
    fixture_remount(&subject);
    fixture_remount(&subject);
    expect(fixture_info(&subject).read_only_features, FEATURE);
    expect(tephra_getflags(subject.fs, ino_of("first")), IMMUTABLE);
    cr_assert(holds("first", 100000, 0) && holds("second", 100000, 0));
}

/* Returns whether the first flag of a copy of the volume met the failure. */
static bool set_first_flag_through(struct failure failure, tephra_ino ino)
{
    struct fixture copy;
    fixture_branch(&copy, &subject, subject.chip);
    fixture_mount(&copy);
    expect(tephra_write(copy.fs, ino, 0, "a", 1), 1);
    failure_arm(&failure, &copy);
    const int result = tephra_setflags(copy.fs, ino, APPEND);
    const bool struck = failure_has_struck(&failure);
    failure_disarm(&failure);
    expect(tephra_getflags(copy.fs, ino), result == 0 ? APPEND : 0);

    expect(tephra_setflags(copy.fs, ino, APPEND), 0);
    fixture_sync(&copy);
    fixture_cut_power(&copy);
    fixture_mount(&copy);
    expect(tephra_getflags(copy.fs, ino), APPEND);
    expect(fixture_info(&copy).read_only_features, FEATURE);
    fixture_finish(&copy);
    return struck;
}

Test(flags, a_first_flag_that_fails_at_any_point_brings_the_feature_when_it_is_set_again)
{
    static const enum failure_kind kinds[] = {NO_MEMORY_ONCE, BLOCK_FAILS, REQUEST_LOST, ANSWER_LOST};
    const tephra_ino ino = make_file("file");
    fixture_unmount(&subject);
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        uint64_t number = 1;
        while (set_first_flag_through((struct failure){.kind = kinds[i], .number = number}, ino))
            number++;
        cr_assert_gt(number, 3);
    }
}
