/* Listing directories. */
#include "tests/fs/subject.h"

#include <stdlib.h>

TestSuite(readdir, .init = start_subject, .fini = finish_subject);

enum { FILES = 1200, STOPPED = 7 };

struct listing {
    unsigned visits[2 * FILES]; /* By the number in the name. */
    unsigned left;              /* Entries to take before stopping. */
    unsigned last;
    uint64_t cookie;
};

static int visit(void *context, const struct tephra_entry *entry)
{
    struct listing *listing = context;
    cr_assert(entry->cookie > 2 && entry->cookie <= INT64_MAX);
    expect(stat_of(entry->ino).mode & S_IFMT, entry->type);
    listing->last = (unsigned)strtoul(entry->name + strlen("file"), NULL, 10);
    listing->visits[listing->last]++;
    listing->cookie = entry->cookie;
    return --listing->left == 0 ? STOPPED : 0;
}

static int list_some(struct listing *listing, unsigned count)
{
    listing->left = count;
    return tephra_readdir(subject.fs, TEPHRA_ROOT, listing->cookie, visit, listing);
}

static void make_files(void)
{
    for (unsigned i = 0; i < FILES; i++)
        make(TEPHRA_ROOT, numbered(i).text, i % 3 ? S_IFREG : S_IFIFO);
}

static void expect_each_listed(const struct listing *listing, unsigned times)
{
    for (unsigned i = 0; i < FILES; i++)
        expect(listing->visits[i], times);
}

Test(readdir, cookies_up_to_two_list_everything)
{
    struct listing listing = {0};
    make_files();
    for (uint64_t cookie = 0; cookie <= 2; cookie++) {
        listing.cookie = cookie;
        expect(list_some(&listing, 2 * FILES), 0);
    }
    expect_each_listed(&listing, 3);
}

Test(readdir, a_cookie_outlasts_a_remount)
{
    struct listing listing = {0};
    make_files();
    while (list_some(&listing, 250) == STOPPED)
        fixture_remount(&subject);
    expect_each_listed(&listing, 1);
}

Test(readdir, a_file_that_stays_is_listed_once_whatever_else_changes)
{
    struct listing listing = {0};
    make_files();
    for (unsigned added = FILES; list_some(&listing, 5) == STOPPED; added++) {
        expect(tephra_unlink(subject.fs, TEPHRA_ROOT, numbered(listing.last).text), 0);
        make_file(numbered(added).text);
    }
    expect_each_listed(&listing, 1);
}

Test(readdir, a_cookie_beyond_all_names_lists_none)
{
    static const uint64_t cookies[] = {UINT64_C(1) << 60, INT64_MAX, UINT64_MAX};
    make_files();
    for (size_t i = 0; i < COUNT_OF(cookies); i++)
        expect(list_some(&(struct listing){.cookie = cookies[i]}, 1), 0);
    cr_assert_not(fixture_info(&subject).damaged);
}

Test(readdir, only_a_directory_can_be_listed)
{
    expect(tephra_readdir(subject.fs, make_file("file"), 0, visit, NULL), -ENOTDIR);
    expect(tephra_readdir(subject.fs, 999, 0, visit, NULL), -ESTALE);
    expect(tephra_readdir(subject.fs, make_directory(TEPHRA_ROOT, "empty"), 0, visit, NULL), 0);
}
