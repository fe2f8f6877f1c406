#include "hal/sim/emulator/chance.h"

#include <endian.h>
#include <math.h>
#include <string.h>

/* The nth number of a seed's sequence, by Steele, Lea and Flood's SplitMix64. */
static uint64_t nth(uint64_t seed, uint64_t n)
{
    uint64_t value = seed + n * UINT64_C(0x9E3779B97F4A7C15);
    value = (value ^ value >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    value = (value ^ value >> 27) * UINT64_C(0x94D049BB133111EB);
    return value ^ value >> 31;
}

/* Above 0, and at most 1. */
static double fraction(uint64_t number)
{
    return (double)((number >> 11) + 1) * 0x1p-53;
}

uint64_t chance_roll(struct state *state)
{
    return nth(state_get(state, WORD_SEED), state_add(state, WORD_DRAWS, 1));
}

uint32_t chance_below(struct state *state, uint32_t limit)
{
    return (uint32_t)((chance_roll(state) >> 32) * limit >> 32);
}

bool chance_strikes(struct state *state, enum word fault)
{
    double probability = state_probability(state, fault);
    return probability > 0 && fraction(chance_roll(state)) <= probability;
}

uint64_t chance_fixed(const struct state *state, uint64_t key)
{
    return nth(~state_get(state, WORD_SEED), key);
}

void chance_noise(struct state *state, uint8_t *bytes, size_t length)
{
    uint64_t seed = chance_roll(state), word;
    size_t done = 0;
    for (; done + sizeof word <= length; done += sizeof word) {
        word = htole64(nth(seed, done));
        memcpy(bytes + done, &word, sizeof word);
    }
    word = htole64(nth(seed, done));
    memcpy(bytes + done, &word, length - done);
}

/* The gaps between flips follow a geometric distribution, so the cost is per flip and not per bit. */
void chance_flip_bits(struct state *state, enum word fault, uint8_t *bytes, size_t length)
{
    double probability = state_probability(state, fault);
    if (probability == 0)
        return;
    uint64_t seed = chance_roll(state);
    double log_of_no_flip = log1p(-probability);
    for (size_t bit = 0;; bit++) {
        double gap = log(fraction(nth(seed, bit))) / log_of_no_flip;
        if (gap >= (double)(length * 8 - bit))
            return;
        bit += (size_t)gap;
        bytes[bit / 8] ^= (uint8_t)(1U << bit % 8);
    }
}
