/* The files that every kept volume holds. Like the volumes, they must never change, so they depend on nothing
 * else in the tests. */
#ifndef TESTS_FORMAT_SPECIMENS_H
#define TESTS_FORMAT_SPECIMENS_H

#include "fs/tephra.h"

enum { SPECIMEN_RUNS = 2, SPECIMEN_XATTRS = 2, SPECIMEN_SIZE_MAX = 64 * 1024 };

struct specimen_run {
    uint64_t offset;
    uint32_t length; /* 0: unused. */
};

struct specimen_xattr {
    const char *name; /* NULL: unused. */
    const void *value;
    uint32_t length;
};

struct specimen {
    char directory[16];             /* "" for the root. */
    char name[TEPHRA_NAME_MAX + 1]; /* "" for the root itself. */
    const char *second_name;        /* A hard link, in the root. */
    struct tephra_stat stat;        /* Without the inode number. */
    const char *target;
    struct specimen_run runs[SPECIMEN_RUNS]; /* What is not a hole. */
    bool noise;
    enum tephra_compression compression; /* Of the mount that wrote it. DEFAULT is the last mount. */
    struct specimen_xattr xattrs[SPECIMEN_XATTRS];
};

/* A directory comes before what is in it. */
unsigned specimen_count(void);
struct specimen specimen_at(unsigned index);

/* The bytes of one of its runs. */
void specimen_data(const struct specimen *specimen, const struct specimen_run *run, uint8_t *data);

#endif
