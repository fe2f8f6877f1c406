/* Long runs of random calls agree with the model. */
#include "tests/support/soak.h"

#include <criterion/criterion.h>

static void soak_seeds(const char *chip, uint64_t first, uint64_t count)
{
    for (uint64_t seed = first; seed < first + count; seed++)
        cr_assert_gt(soak(&(struct trial){.scenario = "soak", .chip = chip, .seed = seed}), 1000);
}

Test(random, calls_agree_with_the_model_on_nor)
{
    soak_seeds(TINY_NOR, 0, 6);
    soak_seeds(SMALL_NOR, 6, 1);
}

Test(random, calls_agree_with_the_model_on_nand)
{
    soak_seeds(TINY_NAND, 10, 2);
    soak_seeds(SMALL_NAND, 12, 1);
    soak_seeds(LARGE_PAGE_NAND, 13, 1);
}

Test(random, calls_agree_with_the_model_on_mlc)
{
    soak_seeds(TINY_MLC, 20, 2);
    soak_seeds(LARGE_PAGE_MLC, 22, 1);
}
