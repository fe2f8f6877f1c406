/* Runs that dwell on snapshots and updates. The random scenarios have those too, in their mix. */
#include "fs/format/header.h"
#include "tests/crash/cutter.h"
#include "tests/crash/scenarios.h"
#include "tests/support/accounts.h"

#include <errno.h>

enum { RARELY = 2500, AT_TIMES = 300 };

/* Leaves some files, on a volume that is that full. */
static struct workload start(struct mirror *mirror, const struct trial *trial, enum mix mix, unsigned percent)
{
    struct trial mixed = *trial;
    mixed.mix = mix;
    mirror_start(mirror, &mixed);
    struct workload workload = workload_make(trial->seed, 2 * KIB);
    const uint64_t free_bytes = fixture_free_bytes(&mirror->fixture) * (100 - percent) / 100;
    mirror_run(mirror, &workload, 40);
    if (percent > 0)
        mirror_fill(mirror, free_bytes);
    mirror_sync(mirror);
    return workload;
}

static uint64_t finish(struct mirror *mirror, struct cutter *cutter)
{
    const uint64_t cuts = cutter_detach(cutter);
    mirror_compare(mirror);
    demand_all_space_back(mirror);
    mirror_finish(mirror);
    return cuts;
}

static void call_any(struct mirror *mirror, struct workload *workload)
{
    struct operation operation = workload_next_on_timeline(workload, &mirror->model);
    mirror_call(mirror, &operation);
}

static void call(struct mirror *mirror, struct workload *workload, enum operation_kind kind)
{
    struct operation operation = workload_plan_on_timeline(workload, &mirror->model, kind);
    mirror_call(mirror, &operation);
}

uint64_t cut_timeline(const struct trial *trial)
{
    enum { ROUNDS = 30 };
    struct mirror mirror;
    const bool kept_full = trial->seed % 4 == 3;
    struct workload workload = start(&mirror, trial, MIX_SNAPSHOTS, kept_full ? 100 : 0);
    struct cutter *cutter = cutter_attach(
        &mirror, &(struct cut_plan){{kept_full ? 60 : 16, AT_TIMES, RARELY}, .rebuild_odds = 8});
    for (unsigned i = 0; i < ROUNDS; i++) {
        if (kept_full && dice_one_in(&workload.dice, 3))
            mirror_fill(&mirror, 0);
        call_any(&mirror, &workload);
        if (model_next_target(&mirror.model) != NO_SNAPSHOT
                ? dice_one_in(&workload.dice, 8)
                : mirror.model.timeline.tries > 0 && dice_one_in(&workload.dice, 3))
            mirror_boot(&mirror);
        mirror_run(&mirror, &workload, dice_below(&workload.dice, 3));
    }
    return finish(&mirror, cutter);
}

uint64_t cut_first_snapshot(const struct trial *trial)
{
    struct mirror mirror;
    struct workload workload = start(&mirror, trial, MIX_SYSTEM, trial->seed % 3 ? 0 : 70);
    if (trial->seed % 3 == 0)
        mirror_age(&mirror, &workload, 1);
    if (trial->seed % 5 == 1)
        mirror_remount(&mirror);
    else
        mirror_run(&mirror, &workload, 3);
    require(&mirror.fixture, !(fixture_info(&mirror.fixture).incompatible_features & FEATURE_SNAPSHOTS),
            "the feature bit is set too soon");

    mirror.fixture.trial.mix = MIX_SNAPSHOTS;
    struct cutter *cutter = cutter_attach(&mirror, &(struct cut_plan){{2, RARELY}, .rebuild_odds = 2});
    call(&mirror, &workload, trial->seed % 2 ? DO_SNAPSHOT : DO_BEGIN);
    mirror_run(&mirror, &workload, 4);
    return finish(&mirror, cutter);
}

uint64_t cut_pruning(const struct trial *trial)
{
    enum { ROUNDS = 5 };
    struct mirror mirror;
    struct workload workload = start(&mirror, trial, MIX_SNAPSHOTS, 0);
    struct dice *dice = &workload.dice;
    mirror_crumble(&mirror, &workload);
    struct cutter *cutter = cutter_attach(&mirror, &(struct cut_plan){{30, AT_TIMES}, .rebuild_odds = 4});
    for (unsigned i = 0; i < ROUNDS; i++) {
        mirror_crumble(&mirror, &workload);
        if (dice_one_in(dice, 2))
            call_any(&mirror, &workload);
        call(&mirror, &workload, dice_one_in(dice, 3) ? DO_ROLLBACK : DO_DELETE_SNAPSHOT);
        /* With a sync after each step, a cut can fall between any two. */
        for (uint32_t steps = dice_below(dice, 10); steps > 0; steps--) {
            mirror_call(&mirror, &(struct operation){.kind = DO_STEP, .length = 1});
            mirror_sync(&mirror);
        }
    }
    return finish(&mirror, cutter);
}

static void demand_tree(const struct fixture *fixture, struct tephra *fs,
                        const struct model_snapshot *snapshot)
{
    struct model found = {0};
    struct tephra_error error;
    require(fixture, model_load(&found, fs, &error) == 0 && model_matches(&snapshot->tree, &found, &error),
            "in snapshot %.16s, %s", snapshot->name, error.text);
    model_free(&found);
}

static void mount_on_a_copy(const struct mirror *mirror, const struct model_snapshot *snapshot)
{
    struct fixture copy;
    struct tephra_error error = {""};
    fixture_branch(&copy, &mirror->fixture, mirror->fixture.chip);
    const struct tephra_mount_request request = {
        .size = sizeof request, .role = TEPHRA_MOUNT_BOOT, .snapshot = snapshot->name};
    require(&copy, keyed_mount_as(&copy, &request, &copy.fs, &error) == 0, "%s", error.text);
    demand_tree(&copy, copy.fs, snapshot);
    fixture_unmount(&copy);
    require(&copy, tap_changes(&copy.tap) == 0, "the mount of a snapshot wrote to the flash");
    fixture_finish(&copy);
}

/* Keeps a snapshot open while other calls are made. It stays the same until it is deleted. */
static void run_while_browsing(struct mirror *mirror, struct workload workload, uint32_t calls)
{
    const struct fixture *fixture = &mirror->fixture;
    const struct operation any = workload_plan_on_timeline(&workload, &mirror->model, DO_DELETE_SNAPSHOT);
    const size_t index = model_find_snapshot(&mirror->model, any.place.name);
    struct tephra *opened;
    const int result = tephra_snapshot_open(fixture->fs, any.place.name, &opened);
    require(fixture, result == (index == NO_SNAPSHOT ? -ENOENT : 0), "opening a snapshot gave %d", result);
    if (result < 0)
        return;
    struct model before = model_copy(&mirror->model);
    const struct model_snapshot *snapshot = before.timeline.snapshots[index];
    mount_on_a_copy(mirror, snapshot);
    demand_tree(fixture, opened, snapshot);
    workload.weights[DO_REMOUNT] = 0;
    mirror_run(mirror, &workload, calls);

    const size_t later = model_find_snapshot(&mirror->model, snapshot->name);
    if (later != NO_SNAPSHOT && mirror->model.timeline.snapshots[later] == snapshot)
        demand_tree(fixture, opened, snapshot);
    else
        require(fixture, tephra_getattr(opened, TEPHRA_ROOT, NULL) == -ESTALE,
                "a deleted snapshot can be read");
    tephra_unmount(opened);
    model_free(&before);
}

static void audit(struct mirror *mirror, struct workload *workload)
{
    if (dice_one_in(&workload->dice, 2)) {
        demand_offer_fits(mirror);
    } else if (dice_one_in(&workload->dice, 6)) {
        demand_all_space_back(mirror);
    } else {
        const struct operation deletion =
            workload_plan_on_timeline(workload, &mirror->model, DO_DELETE_SNAPSHOT);
        demand_deletion_frees(mirror, deletion.place.name, dice_one_in(&workload->dice, 2));
    }
}

uint64_t audit_snapshots(const struct trial *trial)
{
    enum { AUDITS = 30 };
    struct mirror mirror;
    struct workload workload = start(&mirror, trial, MIX_SNAPSHOTS, 0);
    struct dice *dice = &workload.dice;
    workload.longest_write = trial->seed % 2 ? 12 * KIB : 2 * KIB;
    for (unsigned i = 0; i < AUDITS; i++) {
        if (dice_one_in(dice, 32))
            mirror_crowd(&mirror);
        else if (dice_one_in(dice, 10))
            mirror_fill(&mirror, 0);
        if (dice_one_in(dice, 4))
            run_while_browsing(&mirror, workload_make(dice_roll(dice), 2 * KIB), 30);
        mirror_run(&mirror, &workload, dice_below(dice, 60));
        if (dice_one_in(dice, 2))
            mirror_crumble(&mirror, &workload);
        if (dice_one_in(dice, 4))
            mirror_cut_power(&mirror);
        audit(&mirror, &workload);
        if (dice_one_in(dice, 4)) {
            mirror_compare(&mirror);
            fixture_verify(&mirror.fixture);
        }
    }
    demand_all_space_back(&mirror);
    mirror_finish(&mirror);
    return AUDITS;
}
