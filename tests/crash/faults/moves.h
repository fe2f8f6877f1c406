/* Small steps that the scenarios of faults share. */
#ifndef TESTS_CRASH_FAULTS_MOVES_H
#define TESTS_CRASH_FAULTS_MOVES_H

#include "tests/support/mirror.h"

/* Syncs, and then cuts the power or unmounts. */
void mirror_stop(struct mirror *mirror, bool kill);

/* Sets up a copy of a stopped mirror, with its model. */
void mirror_resume(struct mirror *mirror, const struct mirror *origin);

/* Makes a change that needs no room. Returns its result. */
int64_t mirror_touch(struct mirror *mirror);

/* Overwrites a random part of a file, and does not make it longer. */
void mirror_overwrite(struct mirror *mirror, struct dice *dice, uint32_t longest);

/* Unlinks each file of a root that has no directories, and syncs after each. */
void mirror_empty_root(struct mirror *mirror);

/* Mounts, or demands a reason and returns false. */
bool try_mount(struct fixture *fixture);

/* Unmounts, and returns whether all was written. */
bool try_unmount(struct fixture *fixture);

/* Arms a fault of the emulator. */
__attribute__((format(printf, 2, 3))) void inject(struct fixture *fixture, const char *format, ...);

/* The anchor blocks at the start of a mounted volume, with any bad ones among them. */
uint32_t count_ring_blocks(const struct fixture *fixture);

#endif
