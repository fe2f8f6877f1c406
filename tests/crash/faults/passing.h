/* Faults that pass and leave the flash as it was: time-outs, and noise in reads. */
#ifndef TESTS_CRASH_FAULTS_PASSING_H
#define TESTS_CRASH_FAULTS_PASSING_H

#include "tests/support/fixture.h"

/* Longer than any call of the library will wait. */
#define ENDLESS_BURST 1000000

struct timeout {
    uint64_t after; /* Flash calls that succeed first. */
    uint32_t burst;
    const char *acts; /* As timeout-acts takes it. */
    int error;        /* What the calls give. */
    struct tephra_error text;

    uint64_t strikes;
    bool *struck; /* If not NULL, each strike sets it. */
};

struct timeout timeout_choose(struct dice *dice, uint64_t after);

/* It takes over the fixture's tap. */
void timeout_arm(struct timeout *timeout, struct fixture *fixture);

/* How many of each kind there are, from mild to severe. On NAND the last two are at and past the ECC's limit.
 */
#define NOISE_LEVELS 4

/* The odds that a bit is read wrongly. */
double noise_rate(const struct fixture *fixture, unsigned level);
void noise_arm(struct fixture *fixture, struct dice *dice, unsigned level);

/* Ends either. */
void fault_passes(struct fixture *fixture);

/* The flash calls of every kind so far. */
uint64_t flash_calls(const struct fixture *fixture);

#endif
