/* How a fuzz target reports a finding: it prints one line and aborts, and libFuzzer keeps the input. */
#ifndef TESTS_FUZZ_DEMAND_H
#define TESTS_FUZZ_DEMAND_H

#include <stdio.h>
#include <stdlib.h>

#define demand(condition, ...)                                                                               \
    ((condition) ? (void)0 : (fprintf(stderr, "FAILED: " __VA_ARGS__), fputc('\n', stderr), abort()))

#endif
