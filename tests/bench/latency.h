/* How long a synced 4 KiB overwrite waits for the flash, on a volume whose files take 75% of the chip. */
#ifndef TESTS_BENCH_LATENCY_H
#define TESTS_BENCH_LATENCY_H

#include <stdint.h>

/* Modelled nanoseconds, leaving out the first write after the mount. */
struct latency {
    uint64_t median, rare, worst; /* `rare` is the 99.9th percentile. */
    uint64_t most_erases;
};

struct latency latency_measure(const char *chip, uint32_t writes);

#endif
