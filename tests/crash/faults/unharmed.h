/* What is demanded of a volume once a fault has passed. */
#ifndef TESTS_CRASH_FAULTS_UNHARMED_H
#define TESTS_CRASH_FAULTS_UNHARMED_H

#include "tests/support/mirror.h"

/* Demands of the mount that met the fault that it is writable, that it holds just what the model does, that
 * it has the capacity and the good blocks of `before`, and that a remount would give it no more free space.
 * Leaves the volume mounted. */
void demand_unharmed(struct mirror *mirror, const struct tephra_info *before);

#endif
