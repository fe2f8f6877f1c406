/* A reader that looks at a volume from inside tephra_on_wait, while a call waits for the flash. What it has
 * seen is judged once the call has returned. */
#ifndef TESTS_SUPPORT_ONLOOKER_H
#define TESTS_SUPPORT_ONLOOKER_H

#include "tests/support/fixture.h"
#include "tests/support/model.h"

enum { MOST_SIGHTS = 8 };

struct onlooker {
    struct fixture *fixture;
    const struct operation *operation;
    struct model before;
    uint32_t waits;
    size_t count;
    struct sight {
        tephra_ino ino;
        const struct model_snapshot *snapshot; /* Whose root it is, or NULL in the live tree. */
        struct model found;                    /* That file, and for a directory all below it. */
        int status;
        struct tephra_error error;
    } sights[MOST_SIGHTS];
};

/* Call these around the operation. On some mounts, and on all without a queue, it does not look. */
void onlooker_begin(struct onlooker *onlooker, struct fixture *fixture, const struct model *before,
                    const struct operation *operation);

/* Demands that each file was seen as it was before the call, after it, or part of the way through a write.
 * Returns how many were seen. */
size_t onlooker_end(struct onlooker *onlooker, const struct model *after, bool reads_may_fail);

#endif
