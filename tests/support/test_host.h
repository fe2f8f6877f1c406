/* A host for the library with a clock that the test sets, seeded randomness, a captured log, and an allocator
 * that counts and can fail. */
#ifndef TESTS_SUPPORT_TEST_HOST_H
#define TESTS_SUPPORT_TEST_HOST_H

#include "fs/tephra.h"
#include "tests/support/dice.h"

struct test_host {
    struct tephra_host calls; /* Points back here, so the struct must stay where it was set up. */
    struct tephra_time now;
    struct dice dice;
    struct dice
        entropy; /* The library's randomness, once test_host_give_entropy has parted it from `dice`. */
    bool has_entropy;

    uint64_t allocations;        /* Those asked for so far. */
    uint64_t failing_allocation; /* The one that fails, counted from 1; 0 for none. */
    bool stays_out_of_memory;    /* Every later one fails too. */
    size_t live_bytes, peak_bytes;

    unsigned messages[TEPHRA_NOTICE + 1]; /* By level. */
    char log[4096];                       /* The latest messages, a line each. */
    bool echo;                            /* Print them as well. */
    bool expects_bugs;                    /* Otherwise a failed assertion stops the program. */
    struct tephra_error forgery;          /* The first words that were heard about a failed MAC, or none. */
};

void test_host_init(struct test_host *host, uint64_t seed);

/* From now on the library's randomness follows from `seed` alone, and drawing it leaves `dice` as it is. */
void test_host_give_entropy(struct test_host *host, uint64_t seed);

/* Counts an allocation, and tells whether it succeeds. */
bool test_host_has_memory(struct test_host *host);

/* Takes an error's or a problem's text. The host hears the log by itself. */
void test_host_hear(struct test_host *host, const char *text);

/* Moves the clock on by an odd amount, and returns the new time. */
struct tephra_time test_host_tick(struct test_host *host);

#endif
