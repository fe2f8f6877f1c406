/* One flash call of a mount's life goes wrong, for each call in turn: it times out, or it only claims
 * success. */
#include "tests/crash/faults/busy.h"
#include "tests/crash/faults/cases.h"
#include "tests/crash/faults/passing.h"
#include "tests/crash/faults/scenarios.h"
#include "tests/crash/faults/unharmed.h"

#include <inttypes.h>

/* A burst passes, at the latest, when it has struck so many calls of the library. */
enum { MOST_CALLS_STRUCK = 3 };
enum { ODDS_WITH_LANES = 16 };

struct origin {
    struct mirror mirror;
    struct tephra_info info;
    uint64_t calls, changes; /* Of the flash, in a run without a fault. */
};

static void prepare(struct origin *origin, const struct trial *trial)
{
    busy_start(&origin->mirror, trial);
    origin->info = fixture_info(&origin->mirror.fixture);
    mirror_stop(&origin->mirror, trial->seed & 1);

    struct mirror mirror;
    mirror_resume(&mirror, &origin->mirror);
    fixture_mount(&mirror.fixture);
    busy_work(&mirror);
    fixture_unmount(&mirror.fixture);
    origin->calls = flash_calls(&mirror.fixture);
    origin->changes = tap_changes(&mirror.fixture.tap);
    mirror_finish(&mirror);
}

struct stalled_run {
    struct mirror mirror;
    unsigned calls_struck;
};

/* Only a call that has itself met a time-out may fail. */
static void end_call(void *context)
{
    struct stalled_run *run = context;
    if (run->mirror.expects_failures && ++run->calls_struck == MOST_CALLS_STRUCK)
        fault_passes(&run->mirror.fixture);
    run->mirror.expects_failures = false;
}

static void run_with_timeout(const struct origin *origin, struct timeout *timeout)
{
    struct stalled_run run = {0};
    struct mirror *mirror = &run.mirror;
    struct fixture *fixture = &mirror->fixture;
    mirror_resume(mirror, &origin->mirror);
    mirror->after_call = end_call;
    mirror->context = &run;
    timeout->struck = &mirror->expects_failures;
    timeout_arm(timeout, fixture);

    for (; !try_mount(fixture); end_call(&run))
        require(fixture, mirror->expects_failures, "a mount failed after the fault had passed");
    end_call(&run);
    busy_work(mirror);
    if (timeout->strikes == 0)
        (void)try_unmount(fixture);
    fault_passes(fixture);
    if (!fixture->fs)
        mirror_cut_power(mirror);
    demand_unharmed(mirror, &origin->info);
    mirror_finish(mirror);
}

uint64_t time_out_calls(const struct trial *trial)
{
    struct origin origin;
    prepare(&origin, trial);
    struct cases cases = cases_start(&origin.mirror.fixture);
    if (cases.odds <= 1 && fixture_has_lanes(&origin.mirror.fixture))
        cases.odds = ODDS_WITH_LANES;
    for (uint64_t after = 0; after < origin.calls; after++) {
        struct dice dice = case_dice(&cases);
        struct timeout timeout = timeout_choose(&dice, after);
        if (!case_begin(&cases, "%s", timeout.text.text))
            continue;
        run_with_timeout(&origin, &timeout);
        case_end(&cases);
    }
    uint64_t checked = cases_finish(&cases);
    mirror_finish(&origin.mirror);
    return checked;
}

struct lie {
    struct fixture *fixture;
    uint64_t change; /* Which program or erase, from 1. */
};

/* Each page of a program is dropped with even odds, so it may be any of them. */
static int lie_once(void *context, struct tephra_flash *below, const struct tap_call *call)
{
    const struct lie *lie = context;
    if ((call->kind != TAP_PROGRAM && call->kind != TAP_ERASE) ||
        tap_changes(&lie->fixture->tap) != lie->change)
        return tap_forward(below, call);
    bool has_pages = call->length > chip_spec(lie->fixture->chip)->program_size;
    inject(lie->fixture, "false-success=%s", has_pages ? "0.5" : "1");
    int result = tap_forward(below, call);
    inject(lie->fixture, "none");
    return result;
}

static void run_with_lie(const struct origin *origin, uint64_t change, struct dice dice)
{
    struct mirror mirror;
    struct fixture *fixture = &mirror.fixture;
    struct lie lie = {fixture, change};
    mirror_resume(&mirror, &origin->mirror);
    chip_seed(fixture->chip, dice_roll(&dice));
    fixture->tap.intercept = lie_once;
    fixture->tap.context = &lie;

    fixture_mount(fixture);
    busy_work(&mirror);
    mirror_stop(&mirror, tap_changes(&fixture->tap) >= change && dice_one_in(&dice, 2));
    mirror_recover(&mirror, &mirror.history);
    require(fixture, fixture_info(fixture).bad_blocks <= origin->info.bad_blocks + 1,
            "sound blocks were retired");
    mirror_finish(&mirror);
}

uint64_t fake_successes(const struct trial *trial)
{
    struct origin origin;
    prepare(&origin, trial);
    struct cases cases = cases_start(&origin.mirror.fixture);
    for (uint64_t change = 1; change <= origin.changes; change++) {
        if (!case_begin(&cases, "program or erase %" PRIu64 " only claims success", change))
            continue;
        run_with_lie(&origin, change, case_dice(&cases));
        case_end(&cases);
    }
    uint64_t checked = cases_finish(&cases);
    mirror_finish(&origin.mirror);
    return checked;
}
