/* The fuzz targets. No input may crash one, hang it, or make it take unbounded memory. */
#ifndef TESTS_FUZZ_TARGETS_H
#define TESTS_FUZZ_TARGETS_H

#include "tests/fuzz/patches.h"

struct target {
    const char *name;
    void *(*start)(void);
    /* Returns whether the damaged image was accepted: it mounted, checked clean, or opened. */
    bool (*run)(void *state, const struct input *input);
    void (*stop)(void *state);
};

extern const struct target mount_target; /* Mounts, walks, reads and writes. */
extern const struct target check_target; /* tephra_check in each of its modes. */
extern const struct target chip_target;  /* Opens and uses an emulated chip's file. */

#endif
