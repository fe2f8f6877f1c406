/* A volume with a known past, to be damaged: every state that it has been in, and every program that it made.
 * All of it is synced, and it is not mounted. */
#ifndef TESTS_CRASH_FAULTS_SPECIMEN_H
#define TESTS_CRASH_FAULTS_SPECIMEN_H

#include "tests/crash/faults/harm.h"
#include "tests/support/mirror.h"

struct past_program {
    struct stretch where; /* Empty once its unit has been erased. */
    uint64_t barriers;    /* How many came before it. */
    size_t synced;        /* The latest state of `life` that was synced before it. */
    bool cold;            /* Of the cleaner's copies, which count only once the log points to them. */
};

/* It points into itself, so it must stay where it was made. */
struct specimen {
    struct mirror mirror;
    struct history life;
    size_t synced;
    struct past_program *programs; /* In order, without padding. */
    size_t program_count;
    struct tephra_info info; /* Of its last mount. */
    bool killed, aged;
};

/* Files are created in one mount, and filled in a later one. Odd seeds end with a kill, and the others with
 * an unmount. Seeds with bit 1 set have been round the chip twice. */
void specimen_make(struct specimen *specimen, const struct trial *trial);
void specimen_finish(struct specimen *specimen);

/* The states that the volume may show with no word of damage. That is only the last one, unless the damage
 * takes out the last frames before a kill and no frame of the log and no anchor that can be read came after
 * them: an earlier power cut would have left the same. The result points into `life`, and is not to be freed.
 */
struct history specimen_silent_states(const struct specimen *specimen, struct stretch damage);

/* Whether the damage can have taken out more than one frame. */
bool specimen_loses_several(const struct specimen *specimen, struct stretch damage);

#endif
