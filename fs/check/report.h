/* Telling a census's findings, each with the path of its file. */
#ifndef FS_CHECK_REPORT_H
#define FS_CHECK_REPORT_H

#include "fs/check/census.h"

enum { PATH_SIZE = 4096 };

struct description {
    struct tephra_problem problem; /* Points into the other two. */
    struct tephra_error text;
    char path[PATH_SIZE];
};

/* A path that the root does not reach starts with "<inode N>", and one that is too long with "...". */
int report_describe(struct census *census, const struct finding *finding, struct description *description);

#endif
