/* The moments at which the power can go: each program and erase, with a snapshot of the chip before it, and
 * each new set of pages and erases that the queue has under way. */
#ifndef TESTS_CRASH_MOMENTS_H
#define TESTS_CRASH_MOMENTS_H

#include "tests/support/fixture.h"

struct moment {
    struct chip *chip;
    struct chip_change *underway; /* Each with a copy of its bytes. */
    size_t underway_count;
    bool has_call;
    struct tap_call call;
    void *bytes;      /* The copy that call.source points to. */
    bool *free_units; /* For each erase unit, whether the volume held it to be free; NULL if not known. */
};

/* All zeros is an empty list. */
struct moments {
    struct moment *items;
    size_t count;
    uint64_t latest_underway; /* A hash. */
};

/* To be called just before each flash call of the fixture. It passes over all but programs and erases. */
void moments_note(struct moments *moments, const struct fixture *fixture, const struct tap_call *call);

/* To be called often while the queue is worked. */
void moments_watch(struct moments *moments, const struct fixture *fixture);
void moments_clear(struct moments *moments);

/* At how many places it can be cut. */
uint32_t moment_pages(const struct moment *moment);

/* Makes the call on a fixture that has resumed the moment's chip, and cuts the power in that page. All
 * that the queue had under way is torn too. */
void moment_tear(const struct moment *moment, struct fixture *fixture, uint32_t page, enum chip_tear tear);

#endif
