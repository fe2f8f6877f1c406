/* A volume whose cleaner has work to do, and calls to make on it while a fault strikes. */
#ifndef TESTS_CRASH_FAULTS_BUSY_H
#define TESTS_CRASH_FAULTS_BUSY_H

#include "tests/crash/faults/moves.h"

/* Makes an aged volume that is two thirds full, with the large files "doomed" and "shrinking". It is synced,
 * and still mounted. */
void busy_start(struct mirror *mirror, const struct trial *trial);

/* Unlinks and truncates the large files, among writes, syncs, steps and random calls. */
void busy_work(struct mirror *mirror);

#endif
