/* POSIX ACLs, in the binary form that Linux gives a file system. */
#include "tests/fs/subject.h"

TestSuite(acl, .init = start_subject, .fini = finish_subject);

#define ACCESS "system.posix_acl_access"
#define DEFAULT "system.posix_acl_default"

enum tag { END, OWNER = 1, USER = 2, OWNING_GROUP = 4, GROUP = 8, MASK = 0x10, OTHER = 0x20 };

struct rule {
    enum tag tag;
    uint8_t permissions, id;
};

struct acl {
    uint8_t bytes[4 + 8 * 8];
    size_t size;
};

static struct acl encode(const struct rule *rules)
{
    struct acl acl = {.bytes = {2}, .size = 4};
    for (; rules->tag != END; rules++, acl.size += 8) {
        uint8_t *entry = acl.bytes + acl.size;
        entry[0] = (uint8_t)rules->tag;
        entry[2] = rules->permissions;
        if (rules->tag == USER || rules->tag == GROUP)
            entry[4] = rules->id;
        else
            memset(entry + 4, 0xFF, 4);
    }
    return acl;
}

#define ACL(...) encode((const struct rule[]){__VA_ARGS__, {END, 0, 0}})

static struct acl with_a_user(uint8_t owner, uint8_t mask, uint8_t other)
{
    return ACL({OWNER, owner, 0}, {USER, 7, 9}, {OWNING_GROUP, 5, 0}, {MASK, mask, 0}, {OTHER, other, 0});
}

static struct acl plain(uint8_t owner, uint8_t group, uint8_t other)
{
    return ACL({OWNER, owner, 0}, {OWNING_GROUP, group, 0}, {OTHER, other, 0});
}

static int set(tephra_ino ino, const char *name, struct acl acl)
{
    return tephra_setxattr(subject.fs, ino, name, acl.bytes, acl.size, 0);
}

static void expect_acl(tephra_ino ino, const char *name, struct acl acl)
{
    struct acl found;
    expect(tephra_getxattr(subject.fs, ino, name, found.bytes, sizeof found.bytes), acl.size);
    cr_assert_arr_eq(found.bytes, acl.bytes, acl.size);
}

static void expect_none(tephra_ino ino, const char *name)
{
    expect(tephra_getxattr(subject.fs, ino, name, NULL, 0), -ENODATA);
}

static struct tephra_stat make_masked(const char *name, uint32_t mode)
{
    const struct tephra_new_file file = {.mode = mode, .umask = 077, .target = S_ISLNK(mode) ? "t" : NULL};
    struct tephra_stat stat;
    expect(tephra_create(subject.fs, TEPHRA_ROOT, name, &file, &stat), 0);
    return stat;
}

Test(acl, an_access_acl_sets_the_mode)
{
    tephra_ino ino = make(TEPHRA_ROOT, "file", S_IFREG | 06000);
    expect(set(ino, ACCESS, with_a_user(6, 3, 1)), 0);
    fixture_remount(&subject);
    expect(stat_of(ino).mode, S_IFREG | 06631);
    expect_acl(ino, ACCESS, with_a_user(6, 3, 1));
}

Test(acl, the_mode_sets_the_access_acl)
{
    tephra_ino ino = make_file("file");
    expect(set(ino, ACCESS, with_a_user(6, 3, 1)), 0);
    expect(tephra_setattr(subject.fs, ino, TEPHRA_SET_MODE, &(struct tephra_stat){.mode = 0420}, NULL), 0);
    expect_acl(ino, ACCESS, with_a_user(4, 2, 0));
}

Test(acl, an_access_acl_that_the_mode_can_say_is_not_stored)
{
    tephra_ino ino = make_file("file");
    expect(set(ino, ACCESS, with_a_user(6, 3, 1)), 0);
    expect(set(ino, ACCESS, plain(7, 5, 0)), 0);
    expect(stat_of(ino).mode, S_IFREG | 0750);
    expect_none(ino, ACCESS);
}

Test(acl, removing_an_access_acl_leaves_the_mode)
{
    tephra_ino ino = make_file("file");
    expect(set(ino, ACCESS, with_a_user(6, 3, 1)), 0);
    expect(tephra_removexattr(subject.fs, ino, ACCESS), 0);
    expect(stat_of(ino).mode, S_IFREG | 0631);
    expect_none(ino, ACCESS);
}

Test(acl, a_caller_outside_the_group_clears_set_group_id)
{
    tephra_ino ino = make(TEPHRA_ROOT, "file", S_IFREG | 02755);
    struct acl acl = with_a_user(7, 5, 5);
    expect(tephra_setxattr(subject.fs, ino, ACCESS, acl.bytes, acl.size, TEPHRA_XATTR_CLEAR_SETGID), 0);
    expect(stat_of(ino).mode, S_IFREG | 0755);
}

Test(acl, a_default_acl_is_inherited_in_place_of_the_umask)
{
    expect(set(TEPHRA_ROOT, DEFAULT, with_a_user(7, 7, 5)), 0);
    expect(stat_of(TEPHRA_ROOT).mode, S_IFDIR | 0755);

    struct tephra_stat file = make_masked("file", S_IFREG | 0666);
    expect(file.mode, S_IFREG | 0664);
    expect_acl(file.ino, ACCESS, with_a_user(6, 6, 4));
    expect_none(file.ino, DEFAULT);

    struct tephra_stat directory = make_masked("directory", S_IFDIR | 0770);
    expect(directory.mode, S_IFDIR | 0770);
    expect_acl(directory.ino, ACCESS, with_a_user(7, 7, 0));
    expect_acl(directory.ino, DEFAULT, with_a_user(7, 7, 5));

    expect(tephra_listxattr(subject.fs, make_masked("link", S_IFLNK | 0777).ino, NULL, 0), 0);
}

Test(acl, a_plain_default_acl_gives_only_a_mode)
{
    expect(set(TEPHRA_ROOT, DEFAULT, plain(7, 5, 1)), 0);
    struct tephra_stat file = make_masked("file", S_IFREG | 0666);
    expect(file.mode, S_IFREG | 0640);
    expect_none(file.ino, ACCESS);
}

Test(acl, only_a_directory_takes_a_default_acl)
{
    expect(set(make_file("file"), DEFAULT, plain(7, 5, 5)), -EACCES);
}

Test(acl, a_malformed_acl_is_refused)
{
    struct acl malformed[] = {
        plain(7, 5, 5),
        plain(7, 5, 5),
        plain(7, 5, 5),
        plain(8, 5, 5),
        ACL({OWNER, 7, 0}, {OWNING_GROUP, 5, 0}),
        ACL({OWNER, 7, 0}, {OTHER, 5, 0}),
        ACL({OWNING_GROUP, 5, 0}, {OWNER, 7, 0}, {OTHER, 5, 0}),
        ACL({OWNER, 7, 0}, {OWNER, 7, 0}, {OWNING_GROUP, 5, 0}, {OTHER, 5, 0}),
        ACL({OWNER, 7, 0}, {USER, 7, 9}, {OWNING_GROUP, 5, 0}, {OTHER, 5, 0}),
        ACL({OWNER, 7, 0}, {OWNING_GROUP, 5, 0}, {GROUP, 7, 9}, {OTHER, 5, 0}),
        ACL({OWNER, 7, 0}, {OWNING_GROUP, 5, 0}, {OTHER, 5, 0}, {0x40, 5, 0}),
        ACL({OWNER, 7, 0}, {OWNER | USER, 7, 0}, {OWNING_GROUP, 5, 0}, {MASK, 5, 0}, {OTHER, 5, 0}),
    };
    malformed[0].bytes[0] = 3;
    malformed[1].size--;
    malformed[2].size = 3;
    for (size_t i = 0; i < COUNT_OF(malformed); i++) {
        cr_assert_eq(set(TEPHRA_ROOT, ACCESS, malformed[i]), -EINVAL, "number %zu", i);
        cr_assert_eq(set(TEPHRA_ROOT, DEFAULT, malformed[i]), -EINVAL, "number %zu", i);
    }
    expect(tephra_listxattr(subject.fs, TEPHRA_ROOT, NULL, 0), 0);
}
