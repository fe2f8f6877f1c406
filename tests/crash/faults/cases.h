/* Numbers the cases of a run, so that a failure can name its own and a command can repeat just that one. */
#ifndef TESTS_CRASH_FAULTS_CASES_H
#define TESTS_CRASH_FAULTS_CASES_H

#include "tests/support/fixture.h"

struct cases {
    struct fixture *origin; /* What each case is branched from. */
    uint64_t only;
    uint32_t odds;   /* One case in so many is run. */
    uint64_t number; /* Of the latest case, from 1. */
    uint64_t checked, failed;
    bool in_child;
};

struct cases cases_start(struct fixture *origin);

/* The same, for cases that grow costly with the chip. From 1 MiB on it runs a sample. */
struct cases cases_start_sweep(struct fixture *origin);

/* Counts a case, and says whether to run it now. If so, a fixture that is branched from the origin prints
 * the description and the number when it fails, and case_end must follow.
 *
 * With TEPHRA_KEEP_GOING in the environment each case has a process of its own, so all failures are shown. */
__attribute__((format(printf, 2, 3))) bool case_begin(struct cases *cases, const char *format, ...);
void case_end(const struct cases *cases);

/* Random choices that depend only on the seed and the latest case's number. */
struct dice case_dice(const struct cases *cases);

/* Finishes the origin's part in them, and returns how many were checked. */
uint64_t cases_finish(const struct cases *cases);

#endif
