#include "tests/format/specimens.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#define TERABYTE ((uint64_t)1 << 40)

enum { CROWD = 140 }; /* More than a node holds. */

/* The owner rw-, user 1000 r--, the group r--, the mask rw-, and others nothing. */
static const char acl[] = "\2\0\0\0"
                          "\1\0\6\0\377\377\377\377"
                          "\2\0\4\0\350\3\0\0"
                          "\4\0\4\0\377\377\377\377"
                          "\20\0\6\0\377\377\377\377"
                          "\40\0\0\0\377\377\377\377";
static const char longest_value[TEPHRA_XATTR_MAX] = {'<', [TEPHRA_XATTR_MAX - 1] = '>'};

static const struct specimen named[] = {
    {"", "", .stat = {.mode = S_IFDIR | 0755, .links = 5}, .compression = TEPHRA_COMPRESS_NONE},
    {"", "crowd", .stat = {.mode = S_IFDIR | 01777, .links = 2}, .compression = TEPHRA_COMPRESS_NONE},
    {"", "special", .stat = {.mode = S_IFDIR | 02750, .links = 2}, .compression = TEPHRA_COMPRESS_NONE},
    {"", "inheriting", .stat = {.mode = S_IFDIR | 0700, .links = 2},
     .xattrs = {{"system.posix_acl_default", acl, sizeof acl - 1}}},
    {"", "plain", .stat = {.mode = S_IFREG | 0644, .size = 20001}, .runs = {{0, 20001}},
     .compression = TEPHRA_COMPRESS_NONE},
    {"", "zlib", .stat = {.mode = S_IFREG | 04755, .size = 50002}, .runs = {{0, 50002}},
     .compression = TEPHRA_COMPRESS_ZLIB},
    {"", "zstd", "zstd again", .stat = {.mode = S_IFREG | 0600, .links = 2, .size = 50003},
     .runs = {{0, 50003}}, .compression = TEPHRA_COMPRESS_ZSTD},
    {"", "noise", .stat = {.mode = S_IFREG | 0444, .size = 9004}, .runs = {{0, 9004}}, .noise = true},
    {"", "holes", .stat = {.mode = S_IFREG | 0644, .size = 2 * TERABYTE},
     .runs = {{10000, 3000}, {TERABYTE - 5, 5000}}, .compression = TEPHRA_COMPRESS_ZLIB},
    {"", "shrunk", .stat = {.mode = S_IFREG | 0644, .size = 10}, .runs = {{0, 10}}},
    {"", "empty \n\377", .stat = {.mode = S_IFREG},
     .xattrs = {{"user.empty", "", 0}, {"trusted.longest", longest_value, sizeof longest_value}},
     .compression = TEPHRA_COMPRESS_ZSTD},
    {"", "guarded", .stat = {.mode = S_IFREG | 0660},
     .xattrs = {{"system.posix_acl_access", acl, sizeof acl - 1}, {"user.binary", "a\0\377", 3}},
     .compression = TEPHRA_COMPRESS_ZLIB},
    {"special", "link", .stat = {.mode = S_IFLNK | 0777, .size = 8}, .target = "../plain",
     .compression = TEPHRA_COMPRESS_ZSTD},
    {"special", "character", .stat = {.mode = S_IFCHR | 0620, .device_major = 4, .device_minor = 64}},
    {"special", "block", .stat = {.mode = S_IFBLK | 0660, .device_major = 259, .device_minor = 1048575},
     .compression = TEPHRA_COMPRESS_ZSTD},
    {"special", "fifo", .stat = {.mode = S_IFIFO | 0600}, .compression = TEPHRA_COMPRESS_NONE},
    {"special", "socket", .stat = {.mode = S_IFSOCK | 0755}},
};

enum { NAMED = sizeof named / sizeof named[0] };

unsigned specimen_count(void)
{
    return NAMED + CROWD;
}

static struct specimen one_of_the_crowd(unsigned number)
{
    struct specimen specimen = {"crowd", .stat = {.mode = S_IFREG | 0644, .size = number},
                                .runs = {{0, number}}, .compression = (enum tephra_compression)(number % 4)};
    if (number == 0)
        memset(specimen.name, 'n', TEPHRA_NAME_MAX);
    else
        (void)snprintf(specimen.name, sizeof specimen.name, "%u", number);
    return specimen;
}

/* Times before 1970 and after 2106, with each way for the three to be equal. */
static void set_times(struct tephra_stat *stat, unsigned index)
{
    stat->mtime = (struct tephra_time){((int64_t)index - 5) * 100000007, 999999999 - index};
    stat->ctime = index & 1 ? (struct tephra_time){1700000000, index} : stat->mtime;
    stat->atime = index & 2 ? (struct tephra_time){INT64_MIN + index, 0} : stat->mtime;
}

struct specimen specimen_at(unsigned index)
{
    struct specimen specimen = index < NAMED ? named[index] : one_of_the_crowd(index - NAMED);
    struct tephra_stat *stat = &specimen.stat;
    stat->links += stat->links == 0;
    stat->uid = index;
    stat->gid = UINT32_MAX - 1 - index;
    stat->allocated = specimen.runs[0].length + specimen.runs[1].length;
    set_times(stat, index);
    return specimen;
}

void specimen_data(const struct specimen *specimen, const struct specimen_run *run, uint8_t *data)
{
    static const char words[4][8] = {"tephra, ", "pumice. ", "lapilli ", "ashfall\n"};
    for (uint32_t i = 0; i < run->length; i++) {
        const uint64_t at = run->offset + i;
        uint64_t bits = (at / 8 + ((uint64_t)specimen->stat.uid << 48)) * 0x9E3779B97F4A7C15U;
        bits = (bits ^ bits >> 29) * 0xBF58476D1CE4E5B9U;
        bits ^= bits >> 32;
        data[i] = (uint8_t)(specimen->noise ? bits >> (at % 8 * 8) : (uint64_t)words[bits % 4][at % 8]);
    }
}
