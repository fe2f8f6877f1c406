/* Runs a tool on copies of a volume, and stops it in another way each time. */
#ifndef TESTS_CRASH_INTERRUPTION_H
#define TESTS_CRASH_INTERRUPTION_H

#include "tests/support/fixture.h"

enum interruption { BY_CUTS, BY_FAILURES };

struct outcome {
    int status;       /* The tool's, and -ENODEV after a cut. */
    bool interrupted; /* False for the first run, which nothing disturbs. */
    bool worn;        /* The chip has blamed blocks, so the volume may have lost them for good. */
};

struct tool {
    /* Leaves the volume unmounted. */
    int (*run)(void *context, struct fixture *fixture);
    /* Called once the power has gone and come back, with the flash working again. */
    void (*judge)(void *context, struct fixture *fixture, struct outcome outcome);
    void *context;
    /* About how many runs to make of each kind: at calls that change the ring, at those that change other
     * blocks, and at all others. A kind with no more possible runs than that is tried in full. */
    uint32_t runs;
};

/* A cut tears any page in any way, with or without the loss of what no barrier has followed. A failure is any
 * of failure.h that strikes the flash, at any call. The ring is the first `ring_units` erase units. Returns
 * how many runs were interrupted. */
uint64_t interrupt_tool(const struct fixture *origin, uint32_t ring_units, const struct tool *tool,
                        enum interruption how);

/* Of a mounted volume. */
uint32_t count_ring_units(const struct fixture *fixture);

#endif
