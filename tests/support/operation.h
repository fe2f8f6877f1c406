/* A call of the library as a value, which can be made on a volume, made on the model, and printed. */
#ifndef TESTS_SUPPORT_OPERATION_H
#define TESTS_SUPPORT_OPERATION_H

#include "fs/tephra.h"
#include "tests/support/texture.h"

#include <stdio.h>

enum operation_kind {
    DO_CREATE,
    DO_LINK,
    DO_UNLINK,
    DO_RMDIR,
    DO_RENAME,
    DO_WRITE,
    DO_PUNCH,
    DO_SETATTR,
    DO_SETXATTR,
    DO_REMOVEXATTR,
    DO_HOLD,
    DO_RELEASE,
    DO_READ,
    DO_SYNC,
    DO_STEP,
    DO_SCRUB,
    DO_REMOUNT, /* An unmount and a mount. */
    PLAIN_KINDS,

    /* A random run makes these only if its mix has them. */
    DO_WHITEOUT = PLAIN_KINDS,
    DO_ALLOCATE,
    DO_SETFLAGS,
    DO_READ_ONLY, /* The two ways of tephra_remount. */
    DO_WRITABLE,

    /* The calls that change the timeline. `place` has the snapshot's name, and `length` a commit's tries. */
    DO_SNAPSHOT,
    DO_DELETE_SNAPSHOT,
    DO_ROLLBACK,
    DO_CANCEL_ROLLBACK,
    DO_BEGIN,
    DO_COMMIT,
    DO_CONFIRM,
    DO_ABORT,
    OPERATION_KINDS
};

/* A name in a directory. */
struct place {
    tephra_ino directory;
    char name[TEPHRA_NAME_MAX + 1];
};

struct operation {
    enum operation_kind kind;
    unsigned flags;     /* The call's flags, the rename's mode, or the attributes to set. */
    tephra_ino ino;     /* The file acted on. A create or a whiteout sets it to the one that it makes. */
    struct place place; /* The name made, removed or moved; or, with no directory, an xattr's. */
    struct place to;    /* Where a rename moves it. */
    uint64_t offset;
    uint32_t length; /* Of a range, an xattr's value or a link's target; or how many steps to take. */
    enum texture texture;
    uint64_t seed;
    struct tephra_stat values; /* For setattr, create and a whiteout. */

    /* Filled in as it runs. */
    struct tephra_time time;
    int64_t result;
};

#define OPERATION_UMASK 022

static inline bool operation_is_on_timeline(const struct operation *operation)
{
    return operation->kind >= DO_SNAPSHOT;
}

/* The bytes that it stores or, for a punch, leaves: to free. A link's target ends with a NUL. */
uint8_t *operation_bytes(const struct operation *operation);

/* Makes any call but DO_READ and DO_REMOUNT, and sets `result`. */
void operation_call(struct operation *operation, struct tephra *fs);

/* Prints the call, without its result or a newline. */
void operation_print(const struct operation *operation, FILE *stream);

#endif
