/* The volumes that the fuzzers damage: a little of everything, on each kind of flash, left in each way. */
#ifndef TESTS_FUZZ_SPECIMENS_H
#define TESTS_FUZZ_SPECIMENS_H

#include "tests/fuzz/patches.h"
#include "tests/support/fixture.h"

struct specimens;

struct specimens *specimens_make(void);
void specimens_free(struct specimens *specimens);

/* Sets up a fixture, not mounted, on the damaged copy that `input` describes. */
void specimens_damage(const struct specimens *specimens, const struct input *input, struct fixture *fixture);

/* Demands that the library took bounded memory and freed it. A damaged volume may well have led it to break a
 * rule of the chip. */
void specimens_finish(struct fixture *fixture);

#endif
