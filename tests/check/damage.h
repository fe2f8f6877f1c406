/* Damaging a fixture's chip, and checking it. Blocks are the device's, in the volume's block size. */
#ifndef TESTS_CHECK_DAMAGE_H
#define TESTS_CHECK_DAMAGE_H

#include "tests/support/fixture.h"

struct verdict {
    int status;
    struct tephra_check_totals totals;
    char text[16 * KIB]; /* The first problems, a "path: text" line each; or the error. */
};

struct verdict try_check(struct fixture *fixture, enum tephra_repair repair, bool rebuild);

/* Demands that it could check, and that without a repair it wrote nothing. */
struct verdict must_check(struct fixture *fixture, enum tephra_repair repair, bool rebuild);

/* Demands that all problems are repaired, and that the volume then checks clean. */
struct verdict must_repair(struct fixture *fixture, enum tephra_repair repair, bool rebuild);

/* Addresses count the device's bytes. */
uint8_t byte_at(const struct fixture *fixture, uint64_t address);
void flip_byte(struct fixture *fixture, uint64_t address, uint8_t bits);
void fill_bytes(struct fixture *fixture, uint64_t address, uint64_t length, uint8_t byte);

void wipe_anchors(struct fixture *fixture);

/* The calls below mount the volume read-only to find their way. */
struct landmarks {
    uint32_t block_size;
    uint64_t anchors;    /* The ring's newest block. */
    uint64_t checkpoint; /* The frame in which the summary starts. */
    uint32_t checkpoint_length;
};
struct landmarks find_landmarks(struct fixture *fixture);

/* The address of some file's data. */
uint64_t find_data(struct fixture *fixture);

void wipe_summaries(struct fixture *fixture);

/* Zeroes the index's `n`th node at a level, and returns whether there is one. */
bool wipe_node(struct fixture *fixture, unsigned level, unsigned n);

/* A count of trials, times TEPHRA_EFFORT from the environment. */
unsigned effort(unsigned trials);

#endif
