#include "tests/bench/latency.h"

#include <inttypes.h>
#include <stdio.h>

enum { WRITES = 100000 };

int main(void)
{
    static const char *const chips[] = {"nand-128m", "nor-4m"};
    printf("%d synced 4 KiB overwrites at 75%% full, in modelled milliseconds\n", WRITES);
    printf("%-10s %10s %10s %10s %12s\n", "chip", "median", "99.9%", "worst", "most erases");
    for (size_t i = 0; i < sizeof chips / sizeof *chips; i++) {
        const struct latency latency = latency_measure(chips[i], WRITES);
        printf("%-10s %10.1f %10.1f %10.1f %12" PRIu64 "\n", chips[i], (double)latency.median / 1e6,
               (double)latency.rare / 1e6, (double)latency.worst / 1e6, latency.most_erases);
    }
    return 0;
}
