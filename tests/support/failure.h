/* Making the Nth allocation or the Nth flash call of a fixture fail. */
#ifndef TESTS_SUPPORT_FAILURE_H
#define TESTS_SUPPORT_FAILURE_H

#include "tests/support/fixture.h"

enum failure_kind {
    NO_MEMORY_ONCE,
    NO_MEMORY_LEFT,
    BLOCK_FAILS, /* The chip blames itself: a program or erase fails, or a read defeats the ECC once. */
    REQUEST_LOST,
    ANSWER_LOST, /* The call takes effect, and times out. */
    UNPLUGGED,
    WORN_OUT,         /* Every program and erase fails from then on. */
    WORN_BEYOND_RING, /* The same, but for those in the first `sound_units` erase units. */
    STUCK,            /* The call takes effect, and it and all later ones time out. */
};

struct failure {
    enum failure_kind kind;
    uint64_t number; /* Counted from 1, from when it is armed. */
    uint32_t sound_units;
    uint64_t calls;
    struct fixture *fixture;
};

void failure_arm(struct failure *failure, struct fixture *fixture);
bool failure_has_struck(const struct failure *failure);
void failure_disarm(const struct failure *failure);

#endif
