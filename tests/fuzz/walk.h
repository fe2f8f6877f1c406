/* Visiting the files of a volume that may be damaged in any way, loops included. */
#ifndef TESTS_FUZZ_WALK_H
#define TESTS_FUZZ_WALK_H

#include "fs/tephra.h"

/* Reads some of each file. Returns how many calls reported damage. */
unsigned walk_and_read(struct tephra *fs);

/* Changes each file in some way, picked by `seed`. */
void walk_and_change(struct tephra *fs, uint64_t seed);

#endif
