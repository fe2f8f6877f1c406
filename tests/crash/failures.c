/* Fails the Nth allocation or the Nth flash call of a run, for every N. With lanes it samples the flash
 * calls.
 *
 * After the failure a call may fail and the volume may turn read-only. But a call that fails changes nothing,
 * no call shows wrong data, nothing leaks, and the next mount finds a clean volume with all that was synced.
 */
#include "tests/crash/scenarios.h"
#include "tests/support/failure.h"
#include "tests/support/mirror.h"

#include <inttypes.h>

enum { CALLS = 25, ODDS_WITH_LANES = 12 };

/* A volume that has given up may refuse to read, but what it does show is right. */
static void compare_if_readable(struct mirror *mirror, const struct failure *failure)
{
    struct fixture *fixture = &mirror->fixture;
    struct tephra_error error;
    struct history latest = {0};
    const struct model *state;
    history_restart(&latest, &mirror->model);
    if (mirror_look(mirror, &latest, &state, &error) < 0)
        require(fixture,
                failure->kind == NO_MEMORY_LEFT || failure->kind == UNPLUGGED ||
                    fixture_info(fixture).read_only,
                "%s", error.text);
    history_free(&latest);
}

static void work(struct mirror *mirror, const struct failure *failure)
{
    struct fixture *fixture = &mirror->fixture;
    struct workload workload = workload_make(fixture->trial.seed + 1, 6 * KIB);
    workload.weights[DO_REMOUNT] = workload.weights[DO_SCRUB] = 0;
    mirror->expects_failures = true;
    model_mount(&mirror->model, fixture->role, fixture->began_read_only);
    /* A mount that could not write shows what was due, which may then last or not. */
    mirror->is_lost = mirror->history.count > 1 && fixture_info(fixture).read_only;
    if (!mirror->is_lost)
        history_restart(&mirror->history, &mirror->model);
    mirror_run(mirror, &workload, CALLS);
    if (failure_has_struck(failure) && !mirror->is_lost)
        compare_if_readable(mirror, failure);
    if (tephra_unmount(fixture->fs) == 0 && !mirror->is_lost)
        history_restart(&mirror->history, &mirror->model);
    fixture->fs = NULL;
}

/* Returns whether the run was long enough to meet the failure. */
static bool run_with(const struct mirror *origin, struct failure failure, uint64_t index)
{
    struct mirror mirror;
    struct fixture *fixture = &mirror.fixture;
    mirror_branch(&mirror, &origin->fixture, origin->fixture.chip);
    fixture->trial.only = index;
    mirror.model = model_copy(&origin->model);
    history_restart(&mirror.history, &mirror.model);

    failure_arm(&failure, fixture);
    struct tephra_error error = {""};
    const int mounted = mirror_try_mount(&mirror, &error);
    mirror_widen(&mirror, &mirror.history);
    if (mounted == 0)
        work(&mirror, &failure);
    else
        require(fixture, failure_has_struck(&failure) && error.text[0], "mount failed and gave no reason");
    bool struck = failure_has_struck(&failure);

    failure_disarm(&failure);
    mirror_cut_power(&mirror);
    fixture_verify(fixture);
    uint32_t retired = fixture_info(fixture).bad_blocks;
    require(fixture, retired <= (failure.kind == BLOCK_FAILS), "it cost %" PRIu32 " good blocks", retired);
    mirror_finish(&mirror);
    return struck;
}

/* Leaves an aged volume, after an unmount or after a cut, whose model holds nothing open. */
static void prepare(struct mirror *mirror, const struct trial *trial)
{
    mirror_start(mirror, trial);
    struct workload workload = workload_make(trial->seed, 6 * KIB);
    mirror_run(mirror, &workload, 100);
    mirror_fill(mirror, fixture_free_bytes(&mirror->fixture) / 2);
    mirror_age(mirror, &workload, 1);
    mirror_sync(mirror);
    model_apply(&mirror->model, &(struct operation){.kind = DO_REMOUNT});
    if (trial->seed % 2)
        fixture_cut_power(&mirror->fixture);
    else
        fixture_unmount(&mirror->fixture);
}

static uint64_t fail_each(const struct trial *trial, enum failure_kind first, enum failure_kind last)
{
    struct mirror origin;
    prepare(&origin, trial);
    uint64_t kinds = last - first + 1;
    uint64_t index = trial->only ? trial->only - 1 : 0;
    uint64_t failures = 0;
    struct dice dice = {trial->seed};
    for (bool more = true; more; index++) {
        if (!trial->only && first > NO_MEMORY_LEFT && fixture_has_lanes(&origin.fixture) &&
            !dice_one_in(&dice, ODDS_WITH_LANES))
            continue;
        struct failure failure = {.kind = first + (enum failure_kind)(index % kinds),
                                  .number = index / kinds + 1};
        bool struck = run_with(&origin, failure, index + 1);
        failures += struck;
        more = struck && !trial->only;
    }
    mirror_finish(&origin);
    return failures;
}

uint64_t fail_allocations(const struct trial *trial)
{
    return fail_each(trial, NO_MEMORY_ONCE, NO_MEMORY_LEFT);
}

uint64_t fail_flash_calls(const struct trial *trial)
{
    return fail_each(trial, BLOCK_FAILS, UNPLUGGED);
}
