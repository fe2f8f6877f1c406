#include "tests/format/compare.h"

#include "tests/format/specimens.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

struct description {
    char text[256];
};

static struct description describe(const struct tephra_stat *stat)
{
    struct description description;
    (void)snprintf(description.text, sizeof description.text,
                   "mode %o, %u links, owner %u:%u, device %u:%u, size %" PRIu64 ", allocated %" PRIu64
                   ", atime %" PRId64 ".%09u, mtime %" PRId64 ".%09u, ctime %" PRId64 ".%09u",
                   stat->mode, stat->links, stat->uid, stat->gid, stat->device_major, stat->device_minor,
                   stat->size, stat->allocated, stat->atime.seconds, stat->atime.nanoseconds,
                   stat->mtime.seconds, stat->mtime.nanoseconds, stat->ctime.seconds,
                   stat->ctime.nanoseconds);
    return description;
}

static void expect_data(struct tephra *fs, tephra_ino ino, const struct specimen *specimen)
{
    static uint8_t expected[SPECIMEN_SIZE_MAX], found[SPECIMEN_SIZE_MAX];
    uint64_t end = 0;
    for (unsigned i = 0; i < SPECIMEN_RUNS && specimen->runs[i].length > 0; i++) {
        const struct specimen_run *run = &specimen->runs[i];
        cr_assert_eq(tephra_seek(fs, ino, end, TEPHRA_SEEK_DATA), (int64_t)run->offset);
        end = run->offset + run->length;
        cr_assert_eq(tephra_seek(fs, ino, run->offset, TEPHRA_SEEK_HOLE), (int64_t)end);
        specimen_data(specimen, run, expected);
        cr_assert_eq(tephra_read(fs, ino, run->offset, found, run->length), run->length);
        cr_assert(memcmp(found, expected, run->length) == 0, "the data of %s differs", specimen->name);
    }
    cr_assert_eq(tephra_seek(fs, ino, end, TEPHRA_SEEK_DATA), -ENXIO);
    const int64_t zeros = tephra_read(fs, ino, end, found, sizeof found);
    cr_assert_eq(zeros, end < specimen->stat.size ? (int64_t)sizeof found : 0);
    cr_assert(memcmp(found, memset(expected, 0, sizeof expected), (size_t)zeros) == 0);
}

static void expect_xattrs(struct tephra *fs, tephra_ino ino, const struct specimen *specimen)
{
    size_t listed = 0;
    for (unsigned i = 0; i < SPECIMEN_XATTRS && specimen->xattrs[i].name; i++) {
        const struct specimen_xattr *xattr = &specimen->xattrs[i];
        uint8_t value[TEPHRA_XATTR_MAX];
        cr_assert_eq(tephra_getxattr(fs, ino, xattr->name, value, sizeof value), (int)xattr->length);
        cr_assert(memcmp(value, xattr->value, xattr->length) == 0, "%s differs", xattr->name);
        listed += strlen(xattr->name) + 1;
    }
    cr_assert_eq(tephra_listxattr(fs, ino, NULL, 0), (int)listed);
}

static int count_entry(void *count, const struct tephra_entry *entry)
{
    (void)entry;
    ++*(unsigned *)count;
    return 0;
}

static struct tephra_stat find(struct tephra *fs, const char *directory, const char *name)
{
    char path[2 * TEPHRA_NAME_MAX];
    struct tephra_stat stat;
    (void)snprintf(path, sizeof path, "%s/%s", directory, name);
    cr_assert_eq(tephra_resolve(fs, path, &stat), 0, "%s is missing", path);
    return stat;
}

void expect_specimens(struct tephra *fs)
{
    unsigned names = 0, entries = 0;
    for (unsigned i = 0; i < specimen_count(); i++) {
        const struct specimen specimen = specimen_at(i);
        const struct tephra_stat stat = find(fs, specimen.directory, specimen.name);
        const struct description found = describe(&stat), expected = describe(&specimen.stat);
        cr_assert_str_eq(found.text, expected.text, "%s has %s, not %s", specimen.name, found.text,
                         expected.text);
        expect_xattrs(fs, stat.ino, &specimen);
        names += (specimen.name[0] != '\0') + (specimen.second_name ? 1U : 0U);

        char target[TEPHRA_TARGET_MAX + 1];
        if (specimen.second_name)
            cr_assert_eq(find(fs, "", specimen.second_name).ino, stat.ino);
        if (specimen.target)
            cr_assert(tephra_readlink(fs, stat.ino, target) > 0 && strcmp(target, specimen.target) == 0);
        if (S_ISREG(stat.mode))
            expect_data(fs, stat.ino, &specimen);
        if (S_ISDIR(stat.mode))
            cr_assert_eq(tephra_readdir(fs, stat.ino, 0, count_entry, &entries), 0);
    }
    cr_assert_eq(entries, names);
}
