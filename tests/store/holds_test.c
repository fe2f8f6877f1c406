/* Counts of holds on inodes. */
#include "fs/posix/holds.h"
#include "tests/support/test_host.h"

#include <criterion/criterion.h>

enum { INODES = 300 };

Test(holds, random_holds_and_releases_are_counted_as_in_an_array)
{
    struct dice dice = {1};
    struct holds holds = {.host = &(struct host){.quiet = true}};
    tephra_ino inodes[INODES];
    unsigned counts[INODES] = {0};
    for (unsigned i = 0; i < INODES; i++)
        inodes[i] = dice_roll(&dice) | 1;
    for (unsigned step = 0; step < 100000; step++) {
        const uint32_t i = dice_below(&dice, INODES);
        bool right = holds_contain(&holds, inodes[i]) == (counts[i] > 0);
        if (dice_one_in(&dice, 3)) {
            right &= holds_add(&holds, inodes[i]) == 0;
            counts[i]++;
        } else {
            right &= holds_remove(&holds, inodes[i]) == (counts[i] == 1);
            counts[i] -= counts[i] > 0;
        }
        if (!right)
            cr_assert_fail("step %u", step);
    }
    cr_assert_leq(holds.size, 4 * INODES);
    holds_clear(&holds);
}

Test(holds, running_out_of_memory_loses_none)
{
    struct test_host host;
    test_host_init(&host, 0);
    host.failing_allocation = 2;
    struct holds holds = {.host = &(struct host){.calls = host.calls}};
    tephra_ino refused = 1;
    while (refused < INODES && holds_add(&holds, refused) == 0)
        refused++;
    cr_assert(refused > 1 && refused < INODES);
    for (tephra_ino ino = 1; ino <= refused; ino++)
        cr_assert_eq(holds_contain(&holds, ino), ino < refused);
    holds_clear(&holds);
    cr_assert_eq(host.live_bytes, 0);
}
