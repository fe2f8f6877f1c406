/* Modes, owners, times and extended attributes. */
#include "tests/fs/subject.h"

TestSuite(attributes, .init = start_subject, .fini = finish_subject);

Test(attributes, a_new_file_takes_its_mode_owner_and_device)
{
    const struct tephra_new_file device = {.mode = S_IFBLK | 04777,
                                           .umask = 027,
                                           .uid = UINT32_MAX - 1,
                                           .gid = 70000,
                                           .device_major = 4095,
                                           .device_minor = UINT32_MAX};
    expect(tephra_create(subject.fs, TEPHRA_ROOT, "device", &device, NULL), 0);
    fixture_remount(&subject);
    struct tephra_stat stat = stat_of(ino_of("device"));
    expect(stat.mode, S_IFBLK | 04750);
    expect(stat.uid, device.uid);
    expect(stat.gid, device.gid);
    expect(stat.device_major, device.device_major);
    expect(stat.device_minor, device.device_minor);
}

Test(attributes, a_set_group_id_directory_hands_down_its_group)
{
    const struct tephra_new_file shared = {.mode = S_IFDIR | 02775, .gid = 50};
    struct tephra_stat parent;
    expect(tephra_create(subject.fs, TEPHRA_ROOT, "shared", &shared, &parent), 0);
    struct tephra_stat file = stat_of(make(parent.ino, "file", S_IFREG | 0644));
    struct tephra_stat directory = stat_of(make_directory(parent.ino, "directory"));
    expect(file.gid, 50);
    expect(file.mode, S_IFREG | 0644);
    expect(directory.gid, 50);
    expect(directory.mode, S_IFDIR | 02755);
}

Test(attributes, setting_the_mode_keeps_the_type)
{
    struct tephra_stat stat = {.mode = S_IFDIR | 01700};
    expect(tephra_setattr(subject.fs, make_file("file"), TEPHRA_SET_MODE, &stat, &stat), 0);
    expect(stat.mode, S_IFREG | 01700);
}

Test(attributes, a_refused_setattr_sets_none_of_its_fields)
{
    const struct tephra_stat values = {.uid = 7, .size = 1};
    expect(tephra_setattr(subject.fs, TEPHRA_ROOT, TEPHRA_SET_UID | TEPHRA_SET_SIZE, &values, NULL), -EISDIR);
    expect(stat_of(TEPHRA_ROOT).uid, 0);
}

Test(attributes, times_keep_their_whole_range)
{
    const struct tephra_stat values = {
        .atime = {INT64_MIN, 1}, .mtime = {INT64_MAX, 999999999}, .ctime = {-1, 500000000}};
    tephra_ino ino = make_file("file");
    expect(tephra_setattr(subject.fs, ino, TEPHRA_SET_ATIME | TEPHRA_SET_MTIME | TEPHRA_SET_CTIME, &values,
                          NULL),
           0);
    fixture_remount(&subject);
    struct tephra_stat stat = stat_of(ino);
    cr_assert(same_time(stat.atime, values.atime));
    cr_assert(same_time(stat.mtime, values.mtime));
    cr_assert(same_time(stat.ctime, values.ctime));
}

Test(attributes, reading_changes_no_time_and_writes_nothing)
{
    struct tephra_time made = subject.host.now;
    tephra_ino ino = put("file", 9000, 0);
    fixture_remount(&subject);
    uint64_t changes = tap_changes(&subject.tap);
    test_host_tick(&subject.host);
    cr_assert(holds("file", 9000, 0));
    cr_assert(same_time(stat_of(ino).atime, made));
    fixture_idle(&subject);
    fixture_remount(&subject);
    expect(tap_changes(&subject.tap), changes);
}

Test(attributes, an_xattr_says_its_length_and_refuses_a_short_buffer)
{
    char buffer[16];
    tephra_ino ino = make_file("file");
    expect(tephra_listxattr(subject.fs, ino, NULL, 0), 0);
    expect(tephra_setxattr(subject.fs, ino, "user.a", "value", 5, 0), 0);
    expect(tephra_getxattr(subject.fs, ino, "user.a", NULL, 0), 5);
    expect(tephra_getxattr(subject.fs, ino, "user.a", buffer, 4), -ERANGE);
    expect(tephra_getxattr(subject.fs, ino, "user.a", buffer, 5), 5);
    expect(tephra_getxattr(subject.fs, ino, "user.b", buffer, 5), -ENODATA);
    expect(tephra_listxattr(subject.fs, ino, NULL, 0), 7);
    expect(tephra_listxattr(subject.fs, ino, buffer, 6), -ERANGE);
    expect(tephra_listxattr(subject.fs, ino, buffer, 7), 7);
    cr_assert_str_eq(buffer, "user.a");
    expect(tephra_getxattr(subject.fs, 999, "user.a", NULL, 0), -ESTALE);
    expect(tephra_listxattr(subject.fs, 999, NULL, 0), -ESTALE);
}

Test(attributes, an_xattr_has_limits)
{
    static const char value[TEPHRA_XATTR_MAX + 1] = "value";
    const struct name refused[] = {of_length(0), of_length(TEPHRA_NAME_MAX + 1)};
    struct tephra *fs = subject.fs;
    expect(tephra_setxattr(fs, TEPHRA_ROOT, "user.a", value, sizeof value, 0), -E2BIG);
    expect(tephra_setxattr(fs, TEPHRA_ROOT, "user.empty", NULL, 0, 0), 0);
    expect(tephra_setxattr(fs, TEPHRA_ROOT, of_length(TEPHRA_NAME_MAX).text, value, TEPHRA_XATTR_MAX, 0), 0);
    for (size_t i = 0; i < COUNT_OF(refused); i++) {
        expect(tephra_setxattr(fs, TEPHRA_ROOT, refused[i].text, value, 1, 0), -ERANGE);
        expect(tephra_getxattr(fs, TEPHRA_ROOT, refused[i].text, NULL, 0), -ERANGE);
        expect(tephra_removexattr(fs, TEPHRA_ROOT, refused[i].text), -ERANGE);
    }
}

Test(attributes, a_file_with_many_xattrs_gives_back_all_its_space)
{
    uint64_t used = fixture_info(&subject).used;
    tephra_ino ino = make_file("file");
    for (unsigned i = 1000; i < 2000; i++)
        expect(tephra_setxattr(subject.fs, ino, numbered(i).text, &i, sizeof i, TEPHRA_XATTR_CREATE), 0);
    fixture_remount(&subject);
    expect(tephra_listxattr(subject.fs, ino, NULL, 0), 1000 * sizeof "file1000");
    expect(tephra_unlink(subject.fs, TEPHRA_ROOT, "file"), 0);
    fixture_idle(&subject);
    cr_assert_lt(fixture_info(&subject).used, used + KIB);
}

Test(attributes, a_time_has_fewer_than_a_billion_nanoseconds)
{
    static const unsigned fields[] = {TEPHRA_SET_ATIME, TEPHRA_SET_MTIME, TEPHRA_SET_CTIME};
    const struct tephra_time bad = {0, 1000000000};
    const struct tephra_stat values = {.atime = bad, .mtime = bad, .ctime = bad};
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        expect(tephra_setattr(subject.fs, TEPHRA_ROOT, fields[i], &values, NULL), -EINVAL);
    expect(tephra_setattr(subject.fs, TEPHRA_ROOT, TEPHRA_SET_MTIME_NOW, NULL, NULL), 0);
}
