#include "tests/support/failure.h"

#include <errno.h>
#include <inttypes.h>

static bool is_worn(const struct failure *failure, const struct tap_call *call)
{
    return failure->calls >= failure->number && (call->kind == TAP_PROGRAM || call->kind == TAP_ERASE) &&
           (failure->kind == WORN_OUT || call->block >= failure->sound_units);
}

static int fail_call(void *context, struct tephra_flash *below, const struct tap_call *call)
{
    struct failure *failure = context;
    failure->calls++;
    if (failure->kind == UNPLUGGED && failure->calls >= failure->number)
        return -ENODEV;
    if (failure->kind == STUCK && failure->calls > failure->number)
        return -ETIMEDOUT;
    if (failure->kind == WORN_OUT || failure->kind == WORN_BEYOND_RING)
        return is_worn(failure, call) ? -EIO : tap_forward(below, call);
    if (failure->calls != failure->number)
        return tap_forward(below, call);
    if (failure->kind == REQUEST_LOST)
        return -ECOMM;
    if (failure->kind == BLOCK_FAILS && (call->kind == TAP_PROGRAM || call->kind == TAP_ERASE))
        return -EIO;

    int result = tap_forward(below, call);
    if (failure->kind == ANSWER_LOST || failure->kind == STUCK)
        return -ETIMEDOUT;
    return call->kind == TAP_READ ? -EBADMSG : result;
}

void failure_arm(struct failure *failure, struct fixture *fixture)
{
    static const char *const names[] = {"no memory once",
                                        "no memory left",
                                        "a failing block",
                                        "a lost request",
                                        "a lost answer",
                                        "an unplugged device",
                                        "the failure of all blocks",
                                        "the failure of all but the ring",
                                        "a stuck device"};
    fixture_note(fixture, "after %s at call %" PRIu64, names[failure->kind], failure->number);
    failure->fixture = fixture;
    if (failure->kind <= NO_MEMORY_LEFT) {
        fixture->host.allocations = 0;
        fixture->host.failing_allocation = failure->number;
        fixture->host.stays_out_of_memory = failure->kind == NO_MEMORY_LEFT;
    } else {
        fixture->tap.intercept = fail_call;
        fixture->tap.context = failure;
    }
}

bool failure_has_struck(const struct failure *failure)
{
    const struct fixture *fixture = failure->fixture;
    return (failure->kind <= NO_MEMORY_LEFT ? fixture->host.allocations : failure->calls) >= failure->number;
}

void failure_disarm(const struct failure *failure)
{
    failure->fixture->host.failing_allocation = 0;
    failure->fixture->tap.intercept = NULL;
}
