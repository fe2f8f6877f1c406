/* Writing that sends the cleaner round the whole chip, and leaves every file as it was. */
#ifndef TESTS_CRASH_FAULTS_CHURN_H
#define TESTS_CRASH_FAULTS_CHURN_H

#include "tests/support/fixture.h"

/* Fills the free space with a file that has no name, and overwrites random parts of it until the chip has
 * been erased `rounds` times over. Then deletes it. Returns 0, or the error that stopped it. */
int churn(struct fixture *fixture, struct dice *dice, uint32_t rounds);

#endif
