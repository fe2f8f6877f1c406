#include "hal/sim/emulator/timeout.h"

#include "hal/sim/emulator/chance.h"
#include "hal/sim/emulator/internal.h"

/* Takes one from a word that is not 0, and returns what it held. */
static uint64_t count_down(struct state *state, enum word word)
{
    uint64_t before = state_get(state, word);
    if (before > 0)
        state_set(state, word, before - 1);
    return before;
}

static bool times_out(struct state *state)
{
    if (count_down(state, WORD_BURST_LEFT) > 0)
        return true;
    if (count_down(state, WORD_TIMEOUT_IN) != 1 && !chance_strikes(state, WORD_TIMEOUT))
        return false;
    uint64_t burst = state_get(state, WORD_TIMEOUT_BURST);
    state_set(state, WORD_BURST_LEFT, burst > 0 ? burst - 1 : 0);
    return true;
}

enum chip_timeout chip_next_timeout(struct chip *chip)
{
    struct state *state = &chip->state;
    if (!chip->powered || !times_out(state))
        return CHIP_IN_TIME;
    uint64_t effect = state_get(state, WORD_TIMEOUT_EFFECT);
    bool takes_effect = effect == EFFECT_ALL || (effect != EFFECT_NONE && chance_below(state, 2));
    return takes_effect ? CHIP_ANSWER_LOST : CHIP_REQUEST_LOST;
}
