/* Looking up, making, linking and removing names. */
#include "tests/fs/subject.h"

TestSuite(names, .init = start_subject, .fini = finish_subject);

Test(names, the_root_is_an_empty_directory_and_its_own_parent)
{
    struct tephra_stat root = stat_of(TEPHRA_ROOT);
    expect(root.mode, S_IFDIR | 0755);
    expect(root.links, 2);
    expect(ino_of("/"), TEPHRA_ROOT);
    expect(ino_of("/.."), TEPHRA_ROOT);
}

Test(names, a_path_may_hold_dots_and_doubled_slashes)
{
    tephra_ino outer = make_directory(TEPHRA_ROOT, "outer");
    tephra_ino inner = make_directory(outer, "inner");
    expect(ino_of("/outer/inner"), inner);
    expect(ino_of("outer//./inner/"), inner);
    expect(ino_of("/outer/inner/.."), outer);
    expect(tephra_resolve(subject.fs, "/outer/inner", NULL), 0);
    expect(tephra_resolve(subject.fs, "/outer/none/inner", NULL), -ENOENT);
    expect(tephra_resolve(subject.fs, of_length(TEPHRA_NAME_MAX + 1).text, NULL), -ENAMETOOLONG);
}

Test(names, a_path_follows_no_symbolic_link)
{
    make_directory(make_directory(TEPHRA_ROOT, "real"), "inner");
    const struct tephra_new_file link = {.mode = S_IFLNK | 0777, .target = "real"};
    expect(tephra_create(subject.fs, TEPHRA_ROOT, "link", &link, NULL), 0);
    cr_assert(S_ISLNK(stat_of(ino_of("/link")).mode));
    expect(tephra_resolve(subject.fs, "/link/inner", NULL), -ENOTDIR);
}

Test(names, a_name_is_any_bytes_up_to_the_limit)
{
    struct name name = {""};
    for (size_t length = 0, byte = 1; length < TEPHRA_NAME_MAX; length++, byte++)
        name.text[length] = (char)(byte == '/' ? 0xFF : byte);
    tephra_ino ino = make_file(name.text);
    tephra_ino dots = make_file("...");
    fixture_remount(&subject);
    expect(ino_of(name.text), ino);
    expect(ino_of("..."), dots);
}

static void expect_name_refused(tephra_ino directory, const char *name, int error)
{
    struct tephra *fs = subject.fs;
    expect(try_make(directory, name, S_IFREG), error);
    expect(tephra_link(fs, ino_of("file"), directory, name, NULL), error);
    expect(tephra_unlink(fs, directory, name), error);
    expect(tephra_rmdir(fs, directory, name), error);
    expect(tephra_rename(fs, directory, name, TEPHRA_ROOT, "new", TEPHRA_RENAME_REPLACE), error);
    expect(tephra_rename(fs, TEPHRA_ROOT, "file", directory, name, TEPHRA_RENAME_REPLACE), error);
}

Test(names, every_call_refuses_what_is_no_name)
{
    make_file("file");
    expect_name_refused(TEPHRA_ROOT, "", -EINVAL);
    expect_name_refused(TEPHRA_ROOT, ".", -EINVAL);
    expect_name_refused(TEPHRA_ROOT, "..", -EINVAL);
    expect_name_refused(TEPHRA_ROOT, "a/b", -EINVAL);
    expect_name_refused(TEPHRA_ROOT, of_length(TEPHRA_NAME_MAX + 1).text, -ENAMETOOLONG);
    expect(tephra_lookup(subject.fs, TEPHRA_ROOT, of_length(TEPHRA_NAME_MAX + 1).text, NULL), -ENAMETOOLONG);
}

Test(names, every_call_refuses_what_is_no_directory)
{
    tephra_ino file = make_file("file");
    tephra_ino removed = make_directory(TEPHRA_ROOT, "removed");
    expect(tephra_hold(subject.fs, removed), 0);
    expect(tephra_rmdir(subject.fs, TEPHRA_ROOT, "removed"), 0);
    expect_name_refused(file, "name", -ENOTDIR);
    expect_name_refused(removed, "name", -ENOENT);
    expect_name_refused(removed + 100, "name", -ESTALE);
    expect(tephra_lookup(subject.fs, file, "name", NULL), -ENOTDIR);
    expect(tephra_lookup(subject.fs, file, "..", NULL), -ENOTDIR);
    expect(stat_of(removed).links, 0);
}

Test(names, a_mode_must_have_one_of_the_seven_types)
{
    expect(try_make(TEPHRA_ROOT, "file", 0644), -EINVAL);
    expect(try_make(TEPHRA_ROOT, "file", S_IFMT | 0644), -EINVAL);
}

Test(names, a_link_keeps_its_target_up_to_the_limit)
{
    char target[TEPHRA_TARGET_MAX + 2] = "", found[TEPHRA_TARGET_MAX + 1];
    const struct tephra_new_file link = {.mode = S_IFLNK | 0777, .target = target};
    memset(target, 't', TEPHRA_TARGET_MAX + 1);
    expect(tephra_create(subject.fs, TEPHRA_ROOT, "link", &link, NULL), -ENAMETOOLONG);
    target[TEPHRA_TARGET_MAX] = '\0';
    expect(tephra_create(subject.fs, TEPHRA_ROOT, "link", &link, NULL), 0);
    fixture_remount(&subject);
    expect(tephra_readlink(subject.fs, ino_of("link"), found), TEPHRA_TARGET_MAX);
    cr_assert_str_eq(found, target);
    expect(tephra_readlink(subject.fs, TEPHRA_ROOT, found), -EINVAL);
}

Test(names, a_link_needs_a_target)
{
    const struct tephra_new_file empty = {.mode = S_IFLNK | 0777, .target = ""};
    cr_assert_lt(tephra_create(subject.fs, TEPHRA_ROOT, "link", &empty, NULL), 0);
    cr_assert_lt(try_make(TEPHRA_ROOT, "link", S_IFLNK | 0777), 0);
    expect(ino_of("link"), 0);
}

Test(names, an_inode_number_is_never_reused)
{
    tephra_ino first = make_file("file");
    expect(tephra_unlink(subject.fs, TEPHRA_ROOT, "file"), 0);
    fixture_sync(&subject);
    fixture_cut_power(&subject);
    fixture_mount(&subject);
    tephra_ino second = make_file("file");
    cr_assert_neq(second, first);

    expect(tephra_unlink(subject.fs, TEPHRA_ROOT, "file"), 0);
    fixture_remount(&subject);
    tephra_ino third = make_file("file");
    cr_assert(third != first && third != second);
    expect(tephra_getattr(subject.fs, first, NULL), -ESTALE);
    expect(tephra_getattr(subject.fs, 0, NULL), -ESTALE);
    expect(tephra_getattr(subject.fs, UINT64_MAX, NULL), -ESTALE);
}

Test(names, a_file_takes_links_up_to_the_limit)
{
    fixture_finish(&subject);
    fixture_start(&subject, "nor:size=16M,block=64K");
    tephra_ino ino = make_file("file");
    for (unsigned i = 1; i < TEPHRA_LINK_MAX; i++)
        require(&subject, tephra_link(subject.fs, ino, TEPHRA_ROOT, numbered(i).text, NULL) == 0, "link %u",
                i);
    expect(tephra_link(subject.fs, ino, TEPHRA_ROOT, "one more", NULL), -EMLINK);
    expect(stat_of(ino).links, TEPHRA_LINK_MAX);
}

Test(names, a_held_file_outlives_its_name_until_each_hold_is_released)
{
    tephra_ino ino = put("file", 50000, 0);
    expect(tephra_hold(subject.fs, ino), 0);
    expect(tephra_hold(subject.fs, ino), 0);
    expect(tephra_unlink(subject.fs, TEPHRA_ROOT, "file"), 0);
    tephra_release(subject.fs, ino);
    fixture_idle(&subject);
    expect(tephra_write(subject.fs, ino, 50000, "x", 1), 1);
    expect(stat_of(ino).allocated, 50001);
    tephra_release(subject.fs, ino);
    expect(tephra_getattr(subject.fs, ino, NULL), -ESTALE);
    expect(tephra_hold(subject.fs, ino), -ESTALE);
}

Test(names, a_held_file_can_be_given_a_name_again)
{
    tephra_ino ino = put("file", 50000, 0);
    expect(tephra_hold(subject.fs, ino), 0);
    expect(tephra_unlink(subject.fs, TEPHRA_ROOT, "file"), 0);
    fixture_sync(&subject);
    struct tephra_stat stat;
    expect(tephra_link(subject.fs, ino, TEPHRA_ROOT, "file", &stat), 0);
    expect(stat.links, 1);
    fixture_sync(&subject);
    fixture_cut_power(&subject);
    fixture_mount(&subject);
    fixture_idle(&subject);
    cr_assert(holds("file", 50000, 0));
}

Test(names, a_cut_frees_the_files_that_were_only_held)
{
    uint64_t free_bytes = fixture_free_bytes(&subject);
    tephra_ino ino = put("file", (size_t)free_bytes, 0);
    expect(tephra_hold(subject.fs, ino), 0);
    expect(tephra_unlink(subject.fs, TEPHRA_ROOT, "file"), 0);
    fixture_sync(&subject);
    fixture_cut_power(&subject);
    fixture_mount(&subject);
    expect(tephra_getattr(subject.fs, ino, NULL), -ESTALE);
    put("again", (size_t)free_bytes, 0);
}

Test(names, a_directory_cannot_move_below_itself)
{
    tephra_ino top = make_directory(TEPHRA_ROOT, "top"), bottom = top;
    for (unsigned depth = 0; depth < 300; depth++)
        bottom = make_directory(bottom, "below");
    make_file("file");
    make(bottom, "file", S_IFREG);
    struct tephra *fs = subject.fs;
    expect(tephra_rename(fs, TEPHRA_ROOT, "top", top, "new", TEPHRA_RENAME_REPLACE), -EINVAL);
    expect(tephra_rename(fs, TEPHRA_ROOT, "top", bottom, "new", TEPHRA_RENAME_REPLACE), -EINVAL);
    expect(tephra_rename(fs, bottom, "file", TEPHRA_ROOT, "top", TEPHRA_RENAME_EXCHANGE), -EINVAL);
    expect(tephra_rename(fs, bottom, "file", TEPHRA_ROOT, "file", TEPHRA_RENAME_EXCHANGE), 0);
}

Test(names, an_exchange_moves_parents_and_link_counts)
{
    tephra_ino left = make_directory(TEPHRA_ROOT, "left"), right = make_directory(TEPHRA_ROOT, "right");
    tephra_ino directory = make_directory(left, "one"), file = make(right, "other", S_IFREG);
    expect(tephra_rename(subject.fs, left, "one", right, "other", TEPHRA_RENAME_EXCHANGE), 0);
    expect(ino_of("/left/one"), file);
    expect(ino_of("/right/other"), directory);
    expect(ino_of("/right/other/.."), right);
    expect(stat_of(left).links, 2);
    expect(stat_of(right).links, 3);
}

Test(names, a_rename_between_two_names_of_one_file_keeps_both)
{
    tephra_ino ino = make_file("one");
    expect(tephra_link(subject.fs, ino, TEPHRA_ROOT, "other", NULL), 0);
    expect(tephra_rename(subject.fs, TEPHRA_ROOT, "one", TEPHRA_ROOT, "other", TEPHRA_RENAME_REPLACE), 0);
    expect(tephra_rename(subject.fs, TEPHRA_ROOT, "one", TEPHRA_ROOT, "one", TEPHRA_RENAME_NOREPLACE),
           -EEXIST);
    expect(ino_of("one"), ino);
    expect(stat_of(ino).links, 2);
}

Test(names, a_file_made_without_a_name_is_held_and_leaves_its_directory_alone)
{
    const struct tephra_new_file file = {.mode = S_IFREG | 0600};
    struct tephra_stat stat, root = stat_of(TEPHRA_ROOT);
    test_host_tick(&subject.host);
    expect(tephra_create(subject.fs, TEPHRA_ROOT, NULL, &file, &stat), 0);
    expect(stat_of(stat.ino).links, 0);
    cr_assert(same_time(stat_of(TEPHRA_ROOT).mtime, root.mtime));
    expect(try_make(TEPHRA_ROOT, NULL, S_IFDIR), -EINVAL);
    expect(try_make(stat.ino, NULL, S_IFREG), -ENOTDIR);
    tephra_release(subject.fs, stat.ino);
    expect(try_make(stat.ino, NULL, S_IFREG), -ESTALE);
    expect(tephra_readlink(subject.fs, stat.ino, (char[TEPHRA_TARGET_MAX + 1]){0}), -ESTALE);
}
