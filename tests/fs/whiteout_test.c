/* The rename that leaves a whiteout. */
#include "tests/fs/subject.h"

#include "fs/posix/volume.h"
#include "fs/store/core.h"

TestSuite(whiteout, .init = start_subject, .fini = finish_subject);

enum { UID = 7, GID = 8 };

static int try_whiteout(tephra_ino from, const char *name, tephra_ino to, const char *new_name,
                        enum tephra_rename_mode mode)
{
    return tephra_rename_whiteout(subject.fs, from, name, to, new_name, mode, UID, GID);
}

static int try_in_root(const char *name, const char *new_name)
{
    return try_whiteout(TEPHRA_ROOT, name, TEPHRA_ROOT, new_name, TEPHRA_RENAME_REPLACE);
}

static struct tephra_stat expect_whiteout(const char *path)
{
    const struct tephra_stat stat = stat_of(ino_of(path));
    expect(stat.mode, S_IFCHR);
    expect(stat.device_major | stat.device_minor, 0);
    expect(stat.links, 1);
    expect(stat.uid, UID);
    return stat;
}

Test(whiteout, is_a_new_device_of_the_caller_under_the_old_name_and_needs_no_feature)
{
    const tephra_ino ino = put("old", 5000, 0);
    const struct tephra_time now = test_host_tick(&subject.host);
    expect(try_in_root("old", "new"), 0);
    fixture_remount(&subject);
    const struct tephra_stat stat = expect_whiteout("old");
    expect(stat.gid, GID);
    cr_assert(same_time(stat.mtime, now) && same_time(stat_of(TEPHRA_ROOT).mtime, now));
    expect(ino_of("new"), ino);
    cr_assert(ino < stat.ino && stat.ino < make_file("later"));
    expect(fixture_info(&subject).read_only_features | fixture_info(&subject).incompatible_features, 0);
    expect(tephra_unlink(subject.fs, TEPHRA_ROOT, "old"), 0);
}

Test(whiteout, takes_the_place_of_a_directory_and_the_group_of_its_own)
{
    const tephra_ino from = make(TEPHRA_ROOT, "from", S_IFDIR | S_ISGID),
                     to = make_directory(TEPHRA_ROOT, "to");
    expect(tephra_setattr(subject.fs, from, TEPHRA_SET_GID, &(struct tephra_stat){.gid = 99}, NULL), 0);
    const tephra_ino moved = make_directory(from, "inner");
    expect(try_whiteout(from, "inner", to, "inner", TEPHRA_RENAME_NOREPLACE), 0);
    expect(expect_whiteout("from/inner").gid, 99);
    expect(ino_of("to/inner"), moved);
    expect(ino_of("to/inner/.."), to);
    expect(stat_of(from).links, 2);
    expect(stat_of(to).links, 3);
}

Test(whiteout, is_not_left_by_a_rename_that_is_refused_or_does_nothing)
{
    const tephra_ino file = make_file("file"), directory = make_directory(TEPHRA_ROOT, "directory");
    make_directory(directory, "inner");
    make_directory(TEPHRA_ROOT, "empty");
    expect(tephra_link(subject.fs, file, TEPHRA_ROOT, "link", NULL), 0);
    fixture_sync(&subject);
    expect(try_whiteout(TEPHRA_ROOT, "file", TEPHRA_ROOT, "empty", TEPHRA_RENAME_EXCHANGE), -EINVAL);
    expect(try_whiteout(TEPHRA_ROOT, "file", TEPHRA_ROOT, "new", TEPHRA_RENAME_EXCHANGE + 1), -EINVAL);
    expect(try_whiteout(TEPHRA_ROOT, "file", TEPHRA_ROOT, "link", TEPHRA_RENAME_NOREPLACE), -EEXIST);
    expect(try_whiteout(TEPHRA_ROOT, "directory", directory, "new", TEPHRA_RENAME_REPLACE), -EINVAL);
    expect(try_whiteout(TEPHRA_ROOT, "file", file, "new", TEPHRA_RENAME_REPLACE), -ENOTDIR);
    expect(try_in_root("absent", "new"), -ENOENT);
    expect(try_in_root("file", "empty"), -EISDIR);
    expect(try_in_root("empty", "file"), -ENOTDIR);
    expect(try_in_root("empty", "directory"), -ENOTEMPTY);
    expect(try_in_root("file", of_length(TEPHRA_NAME_MAX + 1).text), -ENAMETOOLONG);
    expect(try_in_root("file", "link"), 0);
    expect(try_in_root("file", "file"), 0);
    cr_assert_not(tephra_is_dirty(subject.fs));
    expect(tephra_remount(subject.fs, true), 0);
    expect(try_in_root("file", "new"), -EROFS);
}

Test(whiteout, replaces_a_file_of_many_extents_under_the_longest_names)
{
    const struct name name = of_length(TEPHRA_NAME_MAX);
    const tephra_ino from = make_directory(TEPHRA_ROOT, "from"), moved = make(from, name.text, S_IFREG);
    const uint64_t free_bytes = fixture_free_bytes(&subject);
    put(name.text, free_bytes / 2, 0);
    expect(try_whiteout(from, name.text, TEPHRA_ROOT, name.text, TEPHRA_RENAME_REPLACE), 0);
    expect(ino_of(name.text), moved);
    fixture_idle(&subject);
    cr_assert_geq(fixture_free_bytes(&subject), free_bytes - 4 * KIB);
}

/* The replaced file keeps its other name, so nothing is freed, and such calls could go on without end. */
Test(whiteout, that_does_not_fit_is_refused_even_if_it_replaces_a_name)
{
    const tephra_ino file = make_file("file"), other = make_file("other");
    expect(tephra_link(subject.fs, other, TEPHRA_ROOT, "link", NULL), 0);
    fill("filler");
    expect(try_in_root("file", "new"), -ENOSPC);
    expect(try_in_root("file", "link"), -ENOSPC);
    cr_assert(ino_of("file") == file && ino_of("link") == other && ino_of("new") == 0);
    expect(try_in_root("file", "filler"), 0);
    expect_whiteout("file");
}

Test(whiteout, does_not_take_the_number_of_the_root_from_damaged_accounts)
{
    make_file("file");
    subject.fs->store->tree.accounts.totals.next_object = TEPHRA_ROOT;
    expect(try_in_root("file", "new"), -EIO);
    cr_assert(S_ISDIR(stat_of(TEPHRA_ROOT).mode) && ino_of("new") == 0);
    fixture_cut_power(&subject);
}
