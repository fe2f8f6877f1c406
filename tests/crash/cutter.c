#include "tests/crash/cutter.h"

#include "tests/crash/aftermath.h"
#include "tests/crash/moments.h"
#include "tests/crash/release.h"
#include "tests/support/heap.h"

#include <stdlib.h>

enum { MOST_LATER_CALLS = 4, LONGEST_LATER_WRITE = 6 * KIB };

/* A long write has thousands of cuts, and more runs find more than all of those would. */
enum { SPARSER_WITH_LANES = 16 };

struct cutter {
    struct mirror *mirror;
    struct cut_plan plan;
    unsigned depth;
    struct dice dice;
    struct moments moments;
    enum tap_kind failing_kind;
    uint32_t first_fallible; /* Of the device's blocks. */
    uint64_t failing_call;   /* As the tap counts that kind; 0 for none. */
    uint64_t chosen;         /* Cuts at this depth, which numbers them. */
    uint64_t checked;        /* At this depth and below. */
    uint64_t several;        /* Cuts at this depth that tore more than one operation. */
};

static void cut_moments(struct cutter *cutter, const struct history *allowed);

static int remember(void *context, struct tephra_flash *below, const struct tap_call *call)
{
    struct cutter *cutter = context;
    struct fixture *fixture = &cutter->mirror->fixture;
    if (call->kind == cutter->failing_kind && fixture->tap.calls[call->kind] == cutter->failing_call) {
        if (call->block < cutter->first_fallible)
            cutter->failing_call++;
        else
            fixture_fail_block(fixture, call->block);
    }
    moments_note(&cutter->moments, fixture, call);
    return tap_forward(below, call);
}

static void remember_queue(void *context)
{
    struct cutter *cutter = context;
    moments_watch(&cutter->moments, &cutter->mirror->fixture);
}

static void cut_last_call(void *context)
{
    struct cutter *cutter = context;
    cut_moments(cutter, &cutter->mirror->history);
}

static void watch(struct cutter *cutter)
{
    struct mirror *mirror = cutter->mirror;
    if (cutter->depth == CUT_DEPTHS || cutter->plan.odds[cutter->depth] == 0)
        return;
    mirror->fixture.tap.intercept = remember;
    mirror->fixture.tap.watch = remember_queue;
    mirror->after_call = cut_last_call;
    mirror->context = mirror->fixture.tap.context = cutter;
}

static void stop_watching(struct cutter *cutter)
{
    cutter->mirror->fixture.tap.intercept = NULL;
    cutter->mirror->fixture.tap.watch = NULL;
    cutter->mirror->after_call = NULL;
    moments_clear(&cutter->moments);
}

/* With lanes or snapshots, some rebuilds must do without anchors. On MLC, in an image and after a second cut,
 * fsck may then report a cut as damage. */
static void rebuild(struct cutter *cutter, const struct history *allowed)
{
    const struct fixture *torn = &cutter->mirror->fixture;
    if ((fixture_has_lanes(torn) || torn->trial.mix == MIX_SNAPSHOTS) &&
        torn->flash->geometry.type != TEPHRA_MLC && !torn->flash->image && !cutter->plan.programs_fail &&
        cutter->depth == 1 && dice_one_in(&cutter->dice, 3))
        demand_rebuild_needs_no_ring(torn, allowed);
    else
        demand_rebuild_loses_nothing(torn, allowed);
}

static void inspect(struct cutter *cutter, const struct history *allowed, const bool *free_units)
{
    const struct fixture *torn = &cutter->mirror->fixture;
    /* The first release's rebuild may lose the tail if its copying was cut, with or without lanes. */
    demand_release_agrees(torn, allowed, cutter->depth == 1 && !cutter->plan.programs_fail);
    if (!dice_one_in(&cutter->dice, 3))
        demand_clean_check(torn);
    else if (free_units && !dice_one_in(&cutter->dice, 3))
        demand_free_blocks_unneeded(torn, allowed, free_units);
    else
        demand_readable(torn, allowed);
    if (!dice_one_in(&cutter->dice, cutter->plan.rebuild_odds))
        return;
    if (torn->trial.mix == MIX_FLAGS && dice_one_in(&cutter->dice, 2))
        demand_rebuild_keeps_feature(torn, dice_one_in(&cutter->dice, 2));
    else
        rebuild(cutter, allowed);
}

static void work_on(struct cutter *cutter)
{
    struct mirror *mirror = cutter->mirror;
    struct workload workload = workload_make(dice_roll(&cutter->dice), LONGEST_LATER_WRITE);
    workload.weights[DO_REMOUNT] = workload.weights[DO_SCRUB] = 0;
    mirror_run(mirror, &workload, dice_below(&cutter->dice, MOST_LATER_CALLS + 1));
    if (dice_one_in(&cutter->dice, 2))
        mirror_sync(mirror);
    if (dice_one_in(&cutter->dice, 4)) {
        fixture_unmount(&mirror->fixture);
        cut_last_call(cutter);
        history_restart(&mirror->history, &mirror->model);
    }
}

static void cut_recovery_moments(struct cutter *cutter, const struct history *allowed)
{
    if (cutter->moments.count == 0)
        return;
    struct history widened = {.highest_returned = allowed->highest_returned};
    history_add_all(&widened, allowed);
    mirror_widen(cutter->mirror, &widened);
    cut_moments(cutter, &widened);
    history_free(&widened);
}

/* Takes a mirror whose power has just been cut. Returns the cuts checked, this one included. With snapshots
 * in the mix, a cut counts only if the volume has some. */
static uint64_t check_recovery(const struct cutter *parent, struct mirror *mirror,
                               const struct history *allowed, const bool *free_units, uint64_t seed)
{
    struct fixture *fixture = &mirror->fixture;
    struct cutter cutter = {
        .mirror = mirror, .plan = parent->plan, .depth = parent->depth + 1, .dice = {seed}};
    chip_power_up(fixture->chip);
    inspect(&cutter, allowed, free_units);

    watch(&cutter);
    mirror_recover(mirror, allowed);
    const bool counts = fixture->trial.mix != MIX_SNAPSHOTS || history_has_snapshots(allowed);
    cut_recovery_moments(&cutter, allowed);
    work_on(&cutter);
    stop_watching(&cutter);

    fixture->options.read_only = true;
    mirror_cut_power(mirror);
    if (dice_one_in(&cutter.dice, 4))
        fixture_verify(fixture);
    /* What the first cut left ahead of its commit is still on the flash. */
    if (fixture_has_lanes(fixture) && dice_one_in(&cutter.dice, cutter.plan.rebuild_odds))
        rebuild(&cutter, &mirror->history);
    return cutter.checked + counts;
}

/* Tears a page of the moment's call, or with NULL cuts between two calls. */
static void cut(struct cutter *cutter, const struct moment *moment, uint32_t page, enum chip_tear tear,
                const struct history *allowed)
{
    const struct fixture *origin = &cutter->mirror->fixture;
    struct dice dice = {dice_roll(&cutter->dice)};
    cutter->chosen++;
    if (cutter->depth == 0 && origin->trial.only && origin->trial.only != cutter->chosen)
        return;

    struct mirror mirror;
    struct fixture *fixture = &mirror.fixture;
    const struct chip *chip = moment ? moment->chip : origin->chip;
    mirror_branch(&mirror, origin, chip);
    fixture_resume(fixture, chip);
    if (cutter->depth == 0)
        fixture->trial.only = cutter->chosen;
    chip_seed(fixture->chip, dice_roll(&dice));
    if (cutter->plan.cure)
        fixture_inject(fixture, cutter->plan.cure);
    if (moment) {
        const bool tears_several = moment->underway_count + moment->has_call > 1;
        cutter->several += tears_several;
        moment_tear(moment, fixture, page, tears_several && !dice_one_in(&dice, 4) ? CHIP_TEAR_RANDOM : tear);
    } else {
        fixture_note(fixture, "after a cut that followed a sync");
        chip_set_underway(fixture->chip, chip_underway(origin->chip));
        chip_cut_power(fixture->chip);
    }
    /* After an earlier cut, a torn anchor may yet name a free block, until an opening has outranked it. */
    const bool *free_units = moment && cutter->depth == 0 ? moment->free_units : NULL;
    cutter->checked += check_recovery(cutter, &mirror, allowed, free_units, dice_roll(&dice));
    mirror_finish(&mirror);
    if (origin->trial.trace)
        fputs("-------- back from the cut\n", stderr);
}

static void cut_moments(struct cutter *cutter, const struct history *allowed)
{
    for (size_t i = 0; i < cutter->moments.count; i++) {
        const struct moment *moment = &cutter->moments.items[i];
        for (uint32_t page = 0; page < moment_pages(moment); page++)
            for (enum chip_tear tear = CHIP_TEAR_RANDOM + 1; tear < CHIP_TEAR_COUNT; tear++)
                if (dice_one_in(&cutter->dice, cutter->plan.odds[cutter->depth]))
                    cut(cutter, moment, page, tear, allowed);
    }
    moments_clear(&cutter->moments);
}

struct cutter *cutter_attach(struct mirror *mirror, const struct cut_plan *plan)
{
    struct cutter *cutter = heap_resize(NULL, sizeof *cutter);
    *cutter = (struct cutter){.mirror = mirror, .plan = *plan, .dice = {mirror->fixture.trial.seed}};
    cutter->dice.state = dice_roll(&cutter->dice);
    if (fixture_has_lanes(&mirror->fixture))
        cutter->plan.odds[0] *= SPARSER_WITH_LANES;
    fixture_inject(&mirror->fixture, "lose-unsynced=1");
    watch(cutter);
    return cutter;
}

void cutter_fail_block(struct cutter *cutter, enum tap_kind kind, uint32_t spared)
{
    /* NOR has only the two anchor blocks that it needs. */
    const struct fixture *fixture = &cutter->mirror->fixture;
    const struct tephra_geometry *geometry = &fixture->flash->geometry;
    if (geometry->type == TEPHRA_NOR)
        cutter->first_fallible = 2 * fixture_info(fixture).block_size / geometry->block_size;
    cutter->failing_kind = kind;
    cutter->failing_call = fixture->tap.calls[kind] + spared + 1;
}

uint64_t cutter_count_wide_cuts(const struct cutter *cutter)
{
    return cutter->several;
}

uint64_t cutter_detach(struct cutter *cutter)
{
    struct mirror *mirror = cutter->mirror;
    mirror_sync(mirror);
    cut(cutter, NULL, 0, CHIP_TEAR_NOTHING, &mirror->history);
    stop_watching(cutter);
    uint64_t checked = cutter->checked;
    free(cutter);
    return checked;
}
