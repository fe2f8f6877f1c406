/* How a mounted volume, which may be damaged, falls short of a model. */
#ifndef TESTS_CRASH_FAULTS_LOSSES_H
#define TESTS_CRASH_FAULTS_LOSSES_H

#include "tests/support/fixture.h"
#include "tests/support/history.h"

enum loss_kind {
    LOSS_REFUSED, /* A call gave an error, so the caller knows. */
    LOSS_GONE,
    LOSS_CHANGED, /* Older, shorter, or with holes. */
    LOSS_REVIVED, /* A name that should not be there. */
};

/* Of a file, or of one name in a directory. */
struct loss {
    enum loss_kind kind;
    tephra_ino ino;
    struct place place; /* Its directory is 0 for the loss of a file. */
};

struct losses {
    struct loss *items;
    size_t count;
};

/* Reads each of the model's files by its inode number, wherever it is now, and each of its names. It leaves
 * out what a repair may change in passing: link counts, ctimes, the times of directories, and lost+found.
 *
 * Fails the fixture at a byte that is not 0 and that the file never had there in all its `life`. */
struct losses losses_find(const struct fixture *fixture, const struct model *expected,
                          const struct history *life);
void losses_free(struct losses *losses);

/* Whether the same file or name is among them, in whatever way. */
bool losses_include(const struct losses *losses, const struct loss *loss);

struct tephra_error loss_describe(const struct loss *loss);

#endif
