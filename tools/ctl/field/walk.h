/* Walking a tree of an untrusted volume, in order of name.
 *
 * A visitor sees only sound paths: no part is empty, "." or "..", or holds a '/'; each directory is entered
 * once, so loops end; and no path is longer than WALK_PATH_MAX, which bounds nesting. Whatever is left out
 * for these reasons, or for damage, is complained of. */
#ifndef FIELD_WALK_H
#define FIELD_WALK_H

#include "fs/tephra.h"
#include "tools/common/progress.h"

#define WALK_PATH_MAX 4095

struct walk {
    struct tephra *fs;
    void *context;
    /* `path` is relative to where the walk began. Returns whether to enter it, if it is a directory. */
    bool (*visit)(struct walk *walk, const char *path, const struct tephra_stat *stat);
    struct progress progress; /* Optional: it is cleared before each complaint. */

    bool has_failed;
    void *entered;
    char path[WALK_PATH_MAX + 1];
};

/* Visits what is under the directory. */
void walk_tree(struct walk *walk, tephra_ino directory);

/* Prints "PATH: PROBLEM: DETAIL", and sets has_failed. */
void walk_complain(struct walk *walk, const char *path, const char *problem, const char *detail);

#endif
