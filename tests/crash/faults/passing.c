#include "tests/crash/faults/passing.h"

#include "hal/error.h"
#include "tests/crash/faults/moves.h"

#include <errno.h>
#include <inttypes.h>

struct timeout timeout_choose(struct dice *dice, uint64_t after)
{
    static const uint32_t bursts[] = {1, 1, 1, 2, 3, 5, 17, 100, ENDLESS_BURST, ENDLESS_BURST};
    static const char *const acts[] = {"none", "all", "some"};
    struct timeout timeout = {.after = after};
    timeout.burst = bursts[dice_below(dice, COUNT_OF(bursts))];
    timeout.acts = acts[dice_below(dice, COUNT_OF(acts))];
    timeout.error = dice_one_in(dice, 3) ? -ECOMM : -ETIMEDOUT;
    error_describe(&timeout.text, "after %" PRIu64 " flash calls, %" PRIu32 " give %s, and %s of them act",
                   after, timeout.burst, timeout.error == -ECOMM ? "ECOMM" : "ETIMEDOUT", timeout.acts);
    return timeout;
}

static int watch_result(void *context, int result)
{
    struct timeout *timeout = context;
    if (result != -ETIMEDOUT)
        return result;
    timeout->strikes++;
    if (timeout->struck)
        *timeout->struck = true;
    return timeout->error;
}

static int watch_call(void *context, struct tephra_flash *below, const struct tap_call *call)
{
    return watch_result(context, tap_forward(below, call));
}

void timeout_arm(struct timeout *timeout, struct fixture *fixture)
{
    inject(fixture, "timeout-burst=%" PRIu32, timeout->burst);
    inject(fixture, "timeout-acts=%s", timeout->acts);
    inject(fixture, "timeout-after=%" PRIu64, timeout->after);
    fixture->tap.intercept = watch_call;
    fixture->tap.amend = watch_result;
    fixture->tap.context = timeout;
}

double noise_rate(const struct fixture *fixture, unsigned level)
{
    static const double without_ecc[NOISE_LEVELS] = {1e-5, 3e-5, 1e-4, 3e-4};
    static const double of_strength[NOISE_LEVELS] = {0.4, 0.7, 1, 1.4}; /* The mean of the flips in a step. */
    const struct chip_layout *layout = &chip_spec(fixture->chip)->layout;
    return layout->code == CHIP_CODE_NONE ? without_ecc[level]
                                          : of_strength[level] * layout->strength / (8.0 * layout->step_size);
}

void noise_arm(struct fixture *fixture, struct dice *dice, unsigned level)
{
    chip_seed(fixture->chip, dice_roll(dice));
    inject(fixture, "bitflip=%g", noise_rate(fixture, level));
}

void fault_passes(struct fixture *fixture)
{
    inject(fixture, "none");
    fixture->tap.intercept = NULL;
    fixture->tap.amend = NULL;
}

uint64_t flash_calls(const struct fixture *fixture)
{
    uint64_t calls = 0;
    for (enum tap_kind kind = TAP_READ; kind < TAP_KINDS; kind++)
        calls += fixture->tap.calls[kind];
    return calls;
}
