/* The scenarios in which the flash is at fault, and not the power. Each returns how many cases it checked. */
#ifndef TESTS_CRASH_FAULTS_SCENARIOS_H
#define TESTS_CRASH_FAULTS_SCENARIOS_H

#include "tests/support/fixture.h"

/* ---- damage.c ---- */

/* One kind of harm to each page and each erase unit in turn. specimen.h says what the seed chooses, and
 * probes.h what is demanded. */
uint64_t damage_erased(const struct trial *trial);
uint64_t damage_zeroed(const struct trial *trial);
uint64_t damage_killed(const struct trial *trial);
uint64_t damage_unsteady(const struct trial *trial);
uint64_t damage_flipped(const struct trial *trial);

#endif
