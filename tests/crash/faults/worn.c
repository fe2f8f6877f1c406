/* Each erase unit in turn is bad, from the factory or later. Writes must go on, at worst after one fsck -y
 * for each unit that fails, and nothing that was synced may be lost. */
#include "tests/crash/faults/cases.h"
#include "tests/crash/faults/churn.h"
#include "tests/crash/faults/moves.h"
#include "tests/crash/faults/scenarios.h"
#include "tests/crash/faults/verdict.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

enum { LONGEST_WRITE = 2 * KIB };

struct worn {
    struct mirror mirror;
    struct dice dice;
    unsigned repairs_left;
};

struct origin {
    struct mirror mirror;
    uint32_t ring_blocks, ring_units, bad_blocks;
};

/* A quarter full, so that the files still fit when two blocks are gone. */
static void furnish(struct mirror *mirror)
{
    struct workload workload = workload_make(mirror->fixture.trial.seed, LONGEST_WRITE);
    workload.weights[DO_HOLD] = workload.weights[DO_RELEASE] = 0;
    uint64_t free_bytes = fixture_free_bytes(&mirror->fixture);
    mirror_run(mirror, &workload, 15);
    mirror_fill(mirror, free_bytes * 7 / 8);
}

static void prepare(struct origin *origin, const struct trial *trial)
{
    struct fixture *fixture = &origin->mirror.fixture;
    mirror_start(&origin->mirror, trial);
    furnish(&origin->mirror);
    origin->bad_blocks = fixture_info(fixture).bad_blocks;
    origin->ring_blocks = count_ring_blocks(fixture);
    origin->ring_units =
        origin->ring_blocks * (fixture_info(fixture).block_size / fixture->flash->geometry.block_size);
    mirror_stop(&origin->mirror, trial->seed & 1);
}

/* A block that is retired meanwhile takes some of the room that the churn has counted on. */
static bool try_churn(struct worn *worn, uint32_t rounds)
{
    struct fixture *fixture = &worn->mirror.fixture;
    uint64_t capacity;
    int result;
    do {
        capacity = fixture_info(fixture).capacity;
        result = churn(fixture, &worn->dice, rounds);
    } while (result == -ENOSPC && fixture_info(fixture).capacity < capacity);
    return result == 0;
}

/* Mounts, changes something, and unmounts or is killed. Returns whether all of that worked. */
static bool try_session(struct worn *worn, uint32_t rounds)
{
    struct mirror *mirror = &worn->mirror;
    struct fixture *fixture = &mirror->fixture;
    if (!try_mount(fixture) || !chip_has_power(fixture->chip) || fixture_info(fixture).read_only)
        return false;
    mirror_adopt(mirror, &mirror->history);
    mirror->expects_failures = true;
    if (mirror_touch(mirror) < 0 || (rounds > 0 && !try_churn(worn, rounds)) ||
        mirror_call(mirror, &(struct operation){.kind = DO_SYNC}) < 0)
        return false;
    if (!dice_one_in(&worn->dice, 3))
        return try_unmount(fixture);
    bool had_power = chip_has_power(fixture->chip);
    if (had_power)
        fixture_cut_power(fixture);
    return had_power;
}

/* Returns false if the power was cut. */
static bool run_session(struct worn *worn, uint32_t rounds)
{
    struct fixture *fixture = &worn->mirror.fixture;
    while (!try_session(worn, rounds)) {
        if (!chip_has_power(fixture->chip))
            return false;
        require(fixture, worn->repairs_left > 0, "writes fail, and fsck -y does not help");
        if (fixture->fs)
            (void)try_unmount(fixture);
        struct verdict verdict = verdict_take(fixture, TEPHRA_REPAIR_ALL, false);
        bool has_power = chip_has_power(fixture->chip);
        require(fixture, !has_power || verdict_is_good(&verdict), "writes fail, and so does fsck -y: %s",
                verdict.error.text);
        verdict_free(&verdict);
        if (!has_power)
            return false;
        worn->repairs_left--;
    }
    return true;
}

/* Each mount that writes moves on to another block of the ring. Returns false if the power was cut. */
static bool go_round_the_ring(struct worn *worn, const struct origin *origin)
{
    for (uint32_t i = 0; i <= origin->ring_blocks; i++)
        if (!run_session(worn, 0))
            return false;
    return true;
}

static void use_every_block(struct worn *worn, const struct origin *origin)
{
    go_round_the_ring(worn, origin);
    run_session(worn, 1);
}

static void fail_unit(struct worn *worn, uint32_t unit)
{
    if (worn->mirror.fixture.trial.trace)
        fprintf(stderr, "unit %" PRIu32 " fails\n", unit);
    fixture_fail_block(&worn->mirror.fixture, unit);
    worn->repairs_left++;
}

/* At most two units have failed. */
static void demand_all_there(struct worn *worn, const struct origin *origin)
{
    struct fixture *fixture = &worn->mirror.fixture;
    run_session(worn, 0);
    fixture_check(fixture);
    mirror_recover(&worn->mirror, &worn->mirror.history);
    require(fixture, fixture_info(fixture).bad_blocks <= origin->bad_blocks + 2, "sound blocks were retired");
    fixture_unmount(fixture);
}

/* A new volume must be writable as it is. */
static void format(struct worn *worn, const struct tephra_format_options *options)
{
    struct mirror *mirror = &worn->mirror;
    struct tephra_error error;
    fixture_format(&mirror->fixture, options);
    fixture_mount(&mirror->fixture);
    model_free(&mirror->model);
    history_free(&mirror->history);
    require(&mirror->fixture, model_load(&mirror->model, mirror->fixture.fs, &error) == 0, "%s", error.text);
    history_restart(&mirror->history, &mirror->model);
    mirror->expects_failures = false;
    worn->repairs_left = 0;
    furnish(mirror);
    mirror_stop(mirror, false);
}

/* The second is often in the ring, where blocks are few. */
static uint32_t choose_second(struct dice *dice, const struct origin *origin)
{
    return dice_below(dice, dice_one_in(dice, 2) ? origin->ring_units
                                                 : origin->mirror.fixture.flash->geometry.block_count);
}

static void start_bad(struct worn *worn, const struct origin *origin, uint32_t unit)
{
    const struct fixture *model = &origin->mirror.fixture;
    struct fixture *fixture = &worn->mirror.fixture;
    uint32_t block = unit + chip_spec(model->chip)->hidden_first;
    fixture_init(fixture, &model->trial, &(struct chip_factory){.bad_count = 1, .bad_blocks = &block});
    memcpy(fixture->circumstances, model->circumstances, sizeof fixture->circumstances);
    fixture->options = model->options;
    format(worn, NULL);
}

static uint64_t wear_each(const struct trial *trial, bool from_factory)
{
    struct origin origin;
    prepare(&origin, trial);
    struct cases cases = cases_start_sweep(&origin.mirror.fixture);
    for (uint32_t unit = 0; unit < origin.mirror.fixture.flash->geometry.block_count; unit++) {
        struct worn worn = {.dice = case_dice(&cases)};
        uint32_t second = choose_second(&worn.dice, &origin);
        if (!case_begin(&cases, "unit %" PRIu32 " %s, and later unit %" PRIu32 " fails", unit,
                        from_factory ? "is bad from the factory" : "fails", second))
            continue;
        if (from_factory) {
            start_bad(&worn, &origin, unit);
        } else {
            mirror_resume(&worn.mirror, &origin.mirror);
            fail_unit(&worn, unit);
        }
        use_every_block(&worn, &origin);
        fail_unit(&worn, second);
        use_every_block(&worn, &origin);
        demand_all_there(&worn, &origin);
        format(&worn, &(struct tephra_format_options){.force = true});
        go_round_the_ring(&worn, &origin);
        mirror_finish(&worn.mirror);
        case_end(&cases);
    }
    uint64_t checked = cases_finish(&cases);
    mirror_finish(&origin.mirror);
    return checked;
}

uint64_t wear_from_factory(const struct trial *trial)
{
    return wear_each(trial, true);
}

uint64_t wear_later(const struct trial *trial)
{
    return wear_each(trial, false);
}

/* ---- Power cuts while the ring makes up for a block ---- */

static void cut_after(const struct worn *failing, const struct origin *origin, uint64_t after,
                      struct dice dice)
{
    struct worn worn = {.dice = failing->dice, .repairs_left = failing->repairs_left};
    struct fixture *fixture = &worn.mirror.fixture;
    mirror_resume(&worn.mirror, &failing->mirror);
    fixture->trial = origin->mirror.fixture.trial;
    memcpy(fixture->circumstances, origin->mirror.fixture.circumstances, sizeof fixture->circumstances);
    chip_seed(fixture->chip, dice_roll(&dice));
    inject(fixture, "lose-unsynced=1");
    chip_arm_cut(fixture->chip, after, CHIP_TEAR_RANDOM);
    go_round_the_ring(&worn, origin);
    fixture_cut_power(fixture);
    inject(fixture, "none");
    go_round_the_ring(&worn, origin);
    demand_all_there(&worn, origin);
    mirror_finish(&worn.mirror);
}

static uint64_t operations_of(const struct fixture *fixture)
{
    struct chip_stats stats = fixture_stats(fixture);
    return stats.page_programs + stats.block_erases;
}

/* If the two differ, `earlier` has failed and been dealt with before. */
static void cut_each(struct cases *cases, const struct origin *origin, uint32_t earlier, uint32_t unit)
{
    struct worn failing = {.dice = case_dice(cases)};
    mirror_resume(&failing.mirror, &origin->mirror);
    if (earlier != unit) {
        fail_unit(&failing, earlier);
        go_round_the_ring(&failing, origin);
    }
    fail_unit(&failing, unit);

    struct worn uncut = {.dice = failing.dice, .repairs_left = failing.repairs_left};
    mirror_resume(&uncut.mirror, &failing.mirror);
    go_round_the_ring(&uncut, origin);
    uint64_t operations = operations_of(&uncut.mirror.fixture) - operations_of(&failing.mirror.fixture);
    mirror_finish(&uncut.mirror);

    for (uint64_t after = 0; after < operations; after++) {
        if (!case_begin(cases, "unit %" PRIu32 " fails, then %" PRIu32 "; a cut after %" PRIu64 " operations",
                        earlier, unit, after))
            continue;
        cut_after(&failing, origin, after, case_dice(cases));
        case_end(cases);
    }
    mirror_finish(&failing.mirror);
}

uint64_t cut_worn_ring(const struct trial *trial)
{
    struct origin origin;
    prepare(&origin, trial);
    struct cases cases = cases_start_sweep(&origin.mirror.fixture);
    struct dice dice = {trial->seed};
    const uint32_t per_block = origin.ring_units / origin.ring_blocks;
    for (uint32_t block = 0; block < origin.ring_blocks; block++) {
        uint32_t unit = block * per_block + dice_below(&dice, per_block);
        cut_each(&cases, &origin, trial->seed & 2 ? dice_below(&dice, origin.ring_units) : unit, unit);
    }
    uint64_t checked = cases_finish(&cases);
    mirror_finish(&origin.mirror);
    return checked;
}
