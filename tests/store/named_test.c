/* Names whose hashes collide. */
#include "fs/posix/named.h"
#include "tests/support/fixture.h"
#include "tests/support/heap.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { CANDIDATES = 1 << 18, NAME_SIZE = 16 }; /* Among so many, about 8 pairs share 32 bits. */

static struct fixture subject;
static char first[NAME_SIZE], second[NAME_SIZE];

static void spell(char name[NAME_SIZE], uint64_t number)
{
    (void)snprintf(name, NAME_SIZE, "user.%u", (unsigned)(number % CANDIDATES));
}

static int compare_numbers(const void *left, const void *right)
{
    const uint64_t *a = left, *b = right;
    return (*a > *b) - (*a < *b);
}

static void start(void)
{
    fixture_start(&subject, TINY_NOR);
    uint64_t *hashed = heap_zeroed(CANDIDATES * sizeof *hashed);
    for (uint32_t i = 0; i < CANDIDATES; i++) {
        spell(first, i);
        hashed[i] = named_bucket(subject.fs->state->identity, first) * CANDIDATES + i;
    }
    qsort(hashed, CANDIDATES, sizeof *hashed, compare_numbers);
    uint32_t at = 1;
    while (at < CANDIDATES - 1 && hashed[at] / CANDIDATES != hashed[at - 1] / CANDIDATES)
        at++;
    spell(first, hashed[at - 1]);
    spell(second, hashed[at]);
    free(hashed);
    cr_assert_eq(named_bucket(subject.fs->state->identity, first),
                 named_bucket(subject.fs->state->identity, second));
}

static void finish(void)
{
    fixture_finish(&subject);
}

TestSuite(named, .init = start, .fini = finish);

static tephra_ino make(const char *name)
{
    struct tephra_stat stat;
    const struct tephra_new_file file = {.mode = S_IFREG};
    cr_assert_eq(tephra_create(subject.fs, TEPHRA_ROOT, name, &file, &stat), 0);
    return stat.ino;
}

/* 0 if there is none. */
static tephra_ino ino_of(const char *name)
{
    struct tephra_stat stat = {0};
    const int status = tephra_lookup(subject.fs, TEPHRA_ROOT, name, &stat);
    cr_assert(status == 0 || status == -ENOENT);
    return stat.ino;
}

static int take_one(void *taken, const struct tephra_entry *entry)
{
    *(struct tephra_entry *)taken = *entry;
    return 1;
}

Test(named, colliding_entries_stay_apart_and_keep_their_places_in_a_listing)
{
    const tephra_ino one = make(first);
    cr_assert_eq(ino_of(second), 0);
    const tephra_ino other = make(second);
    fixture_remount(&subject);
    cr_assert(ino_of(first) == one && ino_of(second) == other);

    struct tephra_entry entry;
    cr_assert(tephra_readdir(subject.fs, TEPHRA_ROOT, 0, take_one, &entry) == 1 && entry.ino == one);
    cr_assert_eq(tephra_unlink(subject.fs, TEPHRA_ROOT, first), 0);
    cr_assert(ino_of(first) == 0 && ino_of(second) == other);
    const tephra_ino again = make(first);
    cr_assert(tephra_readdir(subject.fs, TEPHRA_ROOT, entry.cookie, take_one, &entry) == 1 &&
              entry.ino == other);
    cr_assert_eq(tephra_readdir(subject.fs, TEPHRA_ROOT, entry.cookie, take_one, &entry), 0,
                 "the new entry is to take the slot that was freed");
    fixture_remount(&subject);
    cr_assert(ino_of(first) == again && ino_of(second) == other);
}

static void move(const char *from, const char *to, enum tephra_rename_mode mode)
{
    cr_assert_eq(tephra_rename(subject.fs, TEPHRA_ROOT, from, TEPHRA_ROOT, to, mode), 0);
    fixture_remount(&subject);
}

Test(named, renames_between_colliding_names_lose_nothing)
{
    const tephra_ino one = make(first);
    move(first, second, TEPHRA_RENAME_NOREPLACE);
    cr_assert(ino_of(first) == 0 && ino_of(second) == one);
    const tephra_ino other = make(first);
    move(first, second, TEPHRA_RENAME_EXCHANGE);
    cr_assert(ino_of(first) == one && ino_of(second) == other);
    move(first, second, TEPHRA_RENAME_REPLACE);
    cr_assert(ino_of(first) == 0 && ino_of(second) == one);
}

Test(named, colliding_xattrs_stay_apart)
{
    char list[2 * NAME_SIZE];
    cr_assert_eq(tephra_setxattr(subject.fs, TEPHRA_ROOT, first, "1", 1, TEPHRA_XATTR_CREATE), 0);
    cr_assert_eq(tephra_setxattr(subject.fs, TEPHRA_ROOT, second, "22", 2, TEPHRA_XATTR_CREATE), 0);
    cr_assert_eq(tephra_getxattr(subject.fs, TEPHRA_ROOT, first, NULL, 0), 1);
    cr_assert_eq(tephra_removexattr(subject.fs, TEPHRA_ROOT, first), 0);
    cr_assert_eq(tephra_setxattr(subject.fs, TEPHRA_ROOT, second, "333", 3, TEPHRA_XATTR_REPLACE), 0);
    fixture_remount(&subject);
    cr_assert_eq(tephra_getxattr(subject.fs, TEPHRA_ROOT, second, NULL, 0), 3);
    cr_assert_eq(tephra_listxattr(subject.fs, TEPHRA_ROOT, list, sizeof list), (int)strlen(second) + 1);
    cr_assert_str_eq(list, second);
}
