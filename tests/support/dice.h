/* Seeded random choices. The same seed gives the same choices on every CPU. */
#ifndef TESTS_SUPPORT_DICE_H
#define TESTS_SUPPORT_DICE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* Any state is a good seed. */
struct dice {
    uint64_t state;
};

uint64_t dice_roll(struct dice *dice);

/* From 0 to limit - 1, or 0 if the limit is. */
uint32_t dice_below(struct dice *dice, uint64_t limit);

/* True once in `odds` calls, and never if `odds` is 0. */
bool dice_one_in(struct dice *dice, uint32_t odds);

/* From 1 to `most`, with every order of magnitude as likely as the next. */
uint32_t dice_length(struct dice *dice, uint32_t most);

#endif
