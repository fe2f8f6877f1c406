#include "tests/support/dice.h"

/* Steele, Lea and Flood's SplitMix64. */
uint64_t dice_roll(struct dice *dice)
{
    uint64_t bits = dice->state += 0x9E3779B97F4A7C15U;
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9U;
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBU;
    return bits ^ (bits >> 31);
}

uint32_t dice_below(struct dice *dice, uint64_t limit)
{
    return limit ? (uint32_t)(dice_roll(dice) % limit) : 0;
}

bool dice_one_in(struct dice *dice, uint32_t odds)
{
    return odds && dice_below(dice, odds) == 0;
}

uint32_t dice_length(struct dice *dice, uint32_t most)
{
    uint32_t magnitudes = 1;
    while (most >> (magnitudes + 2))
        magnitudes++;
    return 1 + dice_below(dice, most >> dice_below(dice, magnitudes));
}
