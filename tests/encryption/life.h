/* The life of two units that were flashed from one image, and every state that either has had.
 *
 * They make the same calls with other bytes, so their frames lie at the same addresses and pass each other's
 * CRCs. Each has been unmounted, mounted again and then cut, so a mount has a checkpoint, durable frames and
 * a tail to read. */
#ifndef TESTS_ENCRYPTION_LIFE_H
#define TESTS_ENCRYPTION_LIFE_H

#include "tests/encryption/unit.h"

enum { SIGHTS = 20, STATES_MAX = 128 };

/* A hash of each thing that can be asked of the volume, or SIGHT_FAILED where the answer is EIO. */
#define SIGHT_FAILED 0
struct state {
    uint32_t sights[SIGHTS];
};

struct life {
    struct unit image, earlier, ours, twin; /* `earlier` is ours, before its last mount. */
    struct state states[STATES_MAX];
    size_t state_count;
    struct state last; /* Ours. */
};

void life_start(struct life *life, struct tephra_geometry geometry);
void life_finish(struct life *life);

enum outcome { OUTCOME_SAME, OUTCOME_OTHER_STATE, OUTCOME_ERROR, OUTCOME_NEVER_WAS };

/* Mounts a unit to read it. An outcome with errors is OUTCOME_NEVER_WAS too, unless all the rest is of one
 * state. */
enum outcome life_judge(const struct life *life, struct unit *unit);

#endif
