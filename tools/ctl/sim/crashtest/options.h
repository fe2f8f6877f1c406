/* The command line of tephractl crashtest. */
#ifndef CRASHTEST_OPTIONS_H
#define CRASHTEST_OPTIONS_H

#include <stdint.h>

#include "tools/ctl/trial/origin.h"

struct crash_options {
    struct origin origin;
    const char *run, *check;
    const char *setup, *keep, *junit; /* Each may be NULL. */
    const char *mount_options;
    bool json;
    uint64_t check_limit, run_limit; /* Nanoseconds, or 0 for none. */
    uint64_t jobs;
    uint64_t parts;  /* The most to try of one write. */
    uint64_t sample; /* The most states to check, or 0 for all. */
    uint64_t seed;
};

/* Returns 0, or EXIT_USAGE after complaining. */
int crash_options_parse(int argc, char **argv, struct crash_options *options);

/* Where --keep puts a state, or would if it were given DIR. The caller frees it. */
char *kept_chip_path(const struct crash_options *options, uint64_t state_number);

#endif
