/* Modelled time follows from counts of flash operations, so it is exact. */
#include "tests/bench/latency.h"

#include <criterion/criterion.h>

Test(latency, a_synced_write_takes_at_most_200_ms_on_nand)
{
    const struct latency latency = latency_measure("nand-128m", 15000);
    cr_expect_gt(latency.most_erases, 0);
    cr_expect_leq(latency.worst, 200000000);
}

Test(latency, a_synced_write_waits_for_at_most_two_erases_on_nor)
{
    const struct latency latency = latency_measure("nor-4m", 10000);
    cr_expect_gt(latency.most_erases, 0);
    cr_expect_leq(latency.most_erases, 2);
}
