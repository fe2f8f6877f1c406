#include "tests/crash/cutter.h"

#include "tests/support/heap.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_LATER_CALLS = 4, LONGEST_LATER_WRITE = 6 * KIB };

/* A program or an erase, and the chip as it was just before. */
struct moment {
    struct chip *chip;
    struct tap_call call;
    void *bytes;
};

struct cutter {
    struct mirror *mirror;
    struct cut_plan plan;
    unsigned depth;
    struct dice dice;
    struct moment *moments;
    size_t moment_count;
    enum tap_kind failing_kind;
    uint32_t first_fallible; /* Of the device's blocks. */
    uint64_t failing_call;   /* As the tap counts that kind; 0 for none. */
    uint64_t chosen;         /* Cuts at this depth, which numbers them. */
    uint64_t checked;        /* At this depth and below. */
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
    if (call->kind == TAP_PROGRAM || call->kind == TAP_ERASE) {
        struct moment moment = {.call = *call, .bytes = heap_copy(call->source, call->length)};
        moment.call.source = moment.bytes;
        require(fixture, chip_clone(fixture->chip, &moment.chip) == 0, "the chip cannot be copied");
        cutter->moments = heap_resize(cutter->moments, (cutter->moment_count + 1) * sizeof moment);
        cutter->moments[cutter->moment_count++] = moment;
    }
    return tap_forward(below, call);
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
    mirror->after_call = cut_last_call;
    mirror->context = mirror->fixture.tap.context = cutter;
}

static void stop_watching(struct cutter *cutter)
{
    cutter->mirror->fixture.tap.intercept = NULL;
    cutter->mirror->after_call = NULL;
    free(cutter->moments);
}

/* On a copy, so that the read-write mount is still the first to read any weak cells. */
static void look_without_writing(const struct fixture *torn, const struct history *allowed, bool check)
{
    struct mirror copy;
    mirror_branch(&copy, torn, torn->chip);
    copy.fixture.options.read_only = true;
    if (check)
        fixture_check(&copy.fixture);
    else
        mirror_recover(&copy, allowed);
    require(&copy.fixture, tap_changes(&copy.fixture.tap) == 0, "a read-only mount wrote to the flash");
    mirror_finish(&copy);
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

/* Takes a mirror whose power has just been cut. Returns the cuts checked, this one included. */
static uint64_t check_recovery(const struct cutter *parent, struct mirror *mirror,
                               const struct history *allowed, uint64_t seed)
{
    struct fixture *fixture = &mirror->fixture;
    struct cutter cutter = {
        .mirror = mirror, .plan = parent->plan, .depth = parent->depth + 1, .dice = {seed}};
    chip_power_up(fixture->chip);
    look_without_writing(fixture, allowed, !dice_one_in(&cutter.dice, 4));

    watch(&cutter);
    mirror_recover(mirror, allowed);
    cut_moments(&cutter, allowed);
    work_on(&cutter);
    stop_watching(&cutter);

    fixture->options.read_only = true;
    mirror_cut_power(mirror);
    if (dice_one_in(&cutter.dice, 4))
        fixture_verify(fixture);
    return cutter.checked + 1;
}

static void describe_cut(struct fixture *fixture, const struct tap_call *call, uint32_t page,
                         enum chip_tear tear)
{
    size_t used = strlen(fixture->circumstances);
    char *end = fixture->circumstances + used;
    size_t room = sizeof fixture->circumstances - used;
    if (call)
        snprintf(end, room,
                 "\n  after a cut (%s) in page %" PRIu32 " of the %s of block %" PRIu32 " at %" PRIu32,
                 chip_tear_name(tear), page, tap_kind_name(call->kind), call->block, call->offset);
    else
        snprintf(end, room, "\n  after a cut that followed a sync");
    if (fixture->trial.trace)
        fprintf(stderr, "--------%s\n", fixture->circumstances);
}

/* Tears a page of `call`, or with NULL cuts between two calls. */
static void cut(struct cutter *cutter, const struct chip *chip, const struct tap_call *call, uint32_t page,
                enum chip_tear tear, const struct history *allowed)
{
    const struct fixture *origin = &cutter->mirror->fixture;
    struct dice dice = {dice_roll(&cutter->dice)};
    cutter->chosen++;
    if (cutter->depth == 0 && origin->trial.only && origin->trial.only != cutter->chosen)
        return;

    struct mirror mirror;
    struct fixture *fixture = &mirror.fixture;
    mirror_branch(&mirror, origin, chip);
    if (cutter->depth == 0)
        fixture->trial.only = cutter->chosen;
    describe_cut(fixture, call, page, tear);
    chip_seed(fixture->chip, dice_roll(&dice));
    if (call) {
        chip_arm_cut(fixture->chip, page, tear);
        int result = tap_forward(fixture->tap.below, call);
        require(fixture, !chip_has_power(fixture->chip) || result == -EIO, "the cut did not happen");
    }
    chip_cut_power(fixture->chip);
    cutter->checked += check_recovery(cutter, &mirror, allowed, dice_roll(&dice));
    mirror_finish(&mirror);
    if (origin->trial.trace)
        fputs("-------- back from the cut\n", stderr);
}

static uint32_t count_pages(const struct moment *moment)
{
    const struct tap_call *call = &moment->call;
    uint32_t page_size = chip_spec(moment->chip)->program_size;
    if (call->kind == TAP_ERASE)
        return 1;
    return (call->offset + call->length - 1) / page_size - call->offset / page_size + 1;
}

static void cut_moments(struct cutter *cutter, const struct history *allowed)
{
    for (size_t i = 0; i < cutter->moment_count; i++) {
        struct moment *moment = &cutter->moments[i];
        for (uint32_t page = 0; page < count_pages(moment); page++)
            for (enum chip_tear tear = CHIP_TEAR_RANDOM + 1; tear < CHIP_TEAR_COUNT; tear++)
                if (dice_one_in(&cutter->dice, cutter->plan.odds[cutter->depth]))
                    cut(cutter, moment->chip, &moment->call, page, tear, allowed);
        chip_close(moment->chip);
        free(moment->bytes);
    }
    cutter->moment_count = 0;
}

struct cutter *cutter_attach(struct mirror *mirror, const struct cut_plan *plan)
{
    struct cutter *cutter = heap_resize(NULL, sizeof *cutter);
    *cutter = (struct cutter){.mirror = mirror, .plan = *plan, .dice = {mirror->fixture.trial.seed}};
    cutter->dice.state = dice_roll(&cutter->dice);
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

uint64_t cutter_detach(struct cutter *cutter)
{
    struct mirror *mirror = cutter->mirror;
    mirror_sync(mirror);
    cut(cutter, mirror->fixture.chip, NULL, 0, CHIP_TEAR_NOTHING, &mirror->history);
    stop_watching(cutter);
    uint64_t checked = cutter->checked;
    free(cutter);
    return checked;
}
