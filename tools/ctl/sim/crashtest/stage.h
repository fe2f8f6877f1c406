/* A chip that is brought to one state after another, by replaying the recording on it. */
#ifndef CRASHTEST_STAGE_H
#define CRASHTEST_STAGE_H

#include "tools/ctl/sim/crashtest/plan.h"
#include "tools/ctl/trial/replay.h"

/* Fill in the first four, and leave it where it is. */
struct stage {
    const struct recording *recording;
    const char *start; /* The chip as it was before the recording. */
    const char *chip;
    enum tephra_compression compression;

    bool is_open;
    struct replay replay;
    size_t next; /* As in struct state. */
    uint64_t part;
};

/* States must come in order. Afterwards `chip` is as if the power had gone just after a sync of that state,
 * and may be copied. Returns false after complaining. */
bool stage_reach(struct stage *stage, const struct state *state);

void stage_close(struct stage *stage);

#endif
