/* The files that a mount can read whole, by their inodes, wherever in the tree they are. */
#ifndef TESTS_CRASH_READABLE_H
#define TESTS_CRASH_READABLE_H

#include "tests/support/fixture.h"

struct readable_file {
    tephra_ino ino;
    uint64_t digest; /* Of its type, data and xattrs. Of a directory, only of its type. */
};

struct readable {
    int status; /* Of the mount. One that fails reads nothing. */
    struct tephra_error error;
    struct readable_file *files;
    size_t count;
    uint64_t directories, data_bytes;
    unsigned failures; /* Files and directories that gave an error. */
    bool damaged, read_only;
};

/* Mounts with the fixture's options, reads all, and leaves the volume as a power cut would. */
struct readable readable_take(struct fixture *fixture);

/* The same with a read-only mount of a copy. */
struct readable readable_peek(const struct fixture *fixture);

/* Leaves only the files that `other` has too, with the same contents. */
void readable_intersect(struct readable *readable, const struct readable *other);

/* Demands that `found` has each file of `expected`. The words say what could read those. */
void readable_demand(const struct fixture *fixture, const struct readable *found,
                     const struct readable *expected, const char *witness);

void readable_free(struct readable *readable);

#endif
