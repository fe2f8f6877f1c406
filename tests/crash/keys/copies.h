/* Looks for wrapped keys in the cells of a chip, as someone with a clip would: in bad blocks too. */
#ifndef TESTS_CRASH_KEYS_COPIES_H
#define TESTS_CRASH_KEYS_COPIES_H

#include "tests/support/fixture.h"

enum { WRAPPED_KEY_SIZE = TEPHRA_KEY_SIZE + TEPHRA_MAC_SIZE, WRAPPED_KEYS_MAX = 16 };

/* All zeros is an empty list. */
struct wrapped_keys {
    uint8_t items[WRAPPED_KEYS_MAX][WRAPPED_KEY_SIZE];
    size_t count;
};

/* Adds those of all whole anchors on the chip, except in blocks with a bad mark, which may be an earlier
 * volume's. */
void wrapped_keys_gather(struct wrapped_keys *keys, const struct fixture *fixture);

/* Whether an erase unit has 16 bytes in a row of any of them. */
bool unit_has_copy(const struct wrapped_keys *keys, const struct fixture *fixture, uint32_t unit);

/* What the library has said of copies that it cannot erase. */
struct admission {
    bool now;     /* By the latest call. Then there must be one. */
    bool earlier; /* By a call that was stopped. */
    bool is_worn; /* Erases have failed in blocks that the chip holds to be sound. */
};

/* Whether the fixture's log tells of such a copy. */
bool has_logged_copy(const struct fixture *fixture);

/* Demands that no unit has a copy, unless it has failed and the library has said so. */
void demand_no_copies(const struct wrapped_keys *keys, const struct fixture *fixture,
                      struct admission admission);

#endif
