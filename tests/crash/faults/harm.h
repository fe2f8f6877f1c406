/* Damage to what a chip has stored. */
#ifndef TESTS_CRASH_FAULTS_HARM_H
#define TESTS_CRASH_FAULTS_HARM_H

#include "tests/support/fixture.h"

/* Bytes within one erase unit. */
struct stretch {
    uint32_t unit, offset, length;
};

bool stretches_overlap(struct stretch one, struct stretch other);

enum harm_kind {
    HARM_ERASED,
    HARM_ZEROED,
    HARM_KILLED,
    HARM_UNSTEADY, /* Half of its reads fail. */
    HARM_FLIPPED,  /* One bit is wrong, and the ECC does not notice. */
};

struct harm {
    enum harm_kind kind;
    struct stretch where; /* Whole pages, or the one byte of a flip. */
    unsigned bit;
};

void harm_do(const struct harm *harm, struct fixture *fixture);

/* Whether every read of the damaged bytes gives the same. */
bool harm_is_steady(const struct harm *harm);

const char *harm_name(enum harm_kind kind);

#endif
