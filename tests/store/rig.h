/* The bottom of a store, for testing one module at a time: media and a block table on a chip in memory. */
#ifndef TESTS_STORE_RIG_H
#define TESTS_STORE_RIG_H

#include "fs/store/media/media.h"
#include "tests/support/fixture.h"

/* It points into itself, so it must stay where it was set up. */
struct rig {
    struct fixture fixture;
    struct host host;
    struct blocks blocks;
    struct media media;
};

void rig_start(struct rig *rig, const char *chip);

/* Brings the power back, and forgets all that was in RAM. */
void rig_restart(struct rig *rig);

/* Demands that all memory is freed and no rule of the chip broken. */
void rig_finish(struct rig *rig);

/* The layout of a new volume. */
struct layout layout_for(const char *chip);

bool entries_equal(const struct entry *a, const struct entry *b);

#endif
