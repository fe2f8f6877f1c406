/* A long run of random calls against the model, which passes through a full volume and an emptied one. */
#ifndef TESTS_SUPPORT_SOAK_H
#define TESTS_SUPPORT_SOAK_H

#include "tests/support/fixture.h"

/* Returns how many calls it made. */
uint64_t soak(const struct trial *trial);

#endif
