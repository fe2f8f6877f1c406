/* The fuzz targets. No input may crash one, hang it, or make it take unbounded memory. */
#ifndef TESTS_FUZZ_TARGETS_H
#define TESTS_FUZZ_TARGETS_H

#include "tests/support/dice.h"

struct target {
    const char *name;
    void *(*start)(void);
    /* Returns whether the damaged image was accepted: it mounted, checked clean, or opened. */
    bool (*run)(void *state, const uint8_t *bytes, size_t size);
    void (*stop)(void *state);
    /* Changes an input in place and returns its size, at most `room`. NULL if changing any byte will do. */
    size_t (*mutate)(uint8_t *bytes, size_t size, size_t room, struct dice *dice);
};

extern const struct target mount_target; /* Mounts, walks, reads and writes. */
extern const struct target check_target; /* tephra_check in each of its modes. */
extern const struct target chip_target;  /* Opens and uses an emulated chip's file. */

#endif
