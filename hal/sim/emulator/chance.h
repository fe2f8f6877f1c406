/* A chip's random numbers. Where they have got to is part of its state, so a seed repeats them exactly,
 * across processes and on any CPU. */
#ifndef HAL_SIM_EMULATOR_CHANCE_H
#define HAL_SIM_EMULATOR_CHANCE_H

#include "hal/sim/emulator/state.h"

uint64_t chance_roll(struct state *state);

/* From 0 to limit - 1. */
uint32_t chance_below(struct state *state, uint32_t limit);

/* True with the probability in a fault's word. It takes no number while that is 0. */
bool chance_strikes(struct state *state, enum word fault);

/* A number that depends only on the seed and `key`. */
uint64_t chance_fixed(const struct state *state, uint64_t key);

void chance_noise(struct state *state, uint8_t *bytes, size_t length);

/* Flips each bit with the probability in a fault's word. */
void chance_flip_bits(struct state *state, enum word fault, uint8_t *bytes, size_t length);

#endif
