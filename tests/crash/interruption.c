#include "tests/crash/interruption.h"

#include "tests/support/failure.h"
#include "tests/support/heap.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

enum region { IN_RING, BEYOND_RING, NO_CHANGE, REGIONS };
enum { TEARS = CHIP_TEAR_COUNT - 1, FAILURES = STUCK - BLOCK_FAILS + 1 };

/* A flash call of the run that nothing disturbs. */
struct step {
    enum region region;
    uint32_t pages; /* That a cut can tear. */
};

struct interrupter {
    const struct fixture *origin;
    const struct tool *tool;
    uint32_t ring_units;
    struct step *steps;
    size_t step_count;
    struct dice dice;
    uint64_t chosen; /* Runs so far, which numbers them. */
};

uint32_t count_ring_units(const struct fixture *fixture)
{
    uint32_t end = 0;
    struct tephra_block_info info;
    for (uint32_t block = 0; tephra_block_info(fixture->fs, block, &info) == 0; block++)
        if (info.use == TEPHRA_BLOCK_ANCHOR)
            end = block + 1;
    return end * (fixture_info(fixture).block_size / fixture->flash->geometry.block_size);
}

static int note_step(void *context, struct tephra_flash *below, const struct tap_call *call)
{
    struct interrupter *interrupter = context;
    const uint32_t page = chip_spec(interrupter->origin->chip)->program_size;
    struct step step = {call->block < interrupter->ring_units ? IN_RING : BEYOND_RING, 1};
    if (call->kind == TAP_PROGRAM)
        step.pages = (call->offset + call->length - 1) / page - call->offset / page + 1;
    else if (call->kind != TAP_ERASE)
        step = (struct step){call->kind == TAP_BARRIER ? BEYOND_RING : NO_CHANGE, 0};
    interrupter->steps = heap_resize(interrupter->steps, (interrupter->step_count + 1) * sizeof step);
    interrupter->steps[interrupter->step_count++] = step;
    return tap_forward(below, call);
}

/* Returns false if the trial asks for another run. All runs need the first. */
static bool begin(struct interrupter *interrupter, struct fixture *fixture)
{
    const struct fixture *origin = interrupter->origin;
    struct dice dice = {dice_roll(&interrupter->dice)};
    if (++interrupter->chosen > 1 && origin->trial.only && origin->trial.only != interrupter->chosen)
        return false;
    fixture_branch(fixture, origin, origin->chip);
    fixture->trial.only = interrupter->chosen;
    chip_seed(fixture->chip, dice_roll(&dice));
    fixture_inject(fixture, dice_one_in(&dice, 3) ? "lose-unsynced=0" : "lose-unsynced=1");
    return true;
}

static void end(const struct interrupter *interrupter, struct fixture *fixture, struct outcome outcome)
{
    fixture->tap.intercept = NULL;
    fixture_note(fixture, "when the tool had returned %d", outcome.status);
    fixture_cut_power(fixture);
    interrupter->tool->judge(interrupter->tool->context, fixture, outcome);
    fixture_finish(fixture);
}

static void run_undisturbed(struct interrupter *interrupter)
{
    struct fixture fixture;
    begin(interrupter, &fixture);
    fixture.tap.intercept = note_step;
    fixture.tap.context = interrupter;
    const int status = interrupter->tool->run(interrupter->tool->context, &fixture);
    end(interrupter, &fixture, (struct outcome){.status = status});
}

static void run_with_cut(struct interrupter *interrupter, uint64_t after, enum chip_tear tear)
{
    struct fixture fixture;
    if (!begin(interrupter, &fixture))
        return;
    fixture_note(&fixture, "with a cut (%s) after %" PRIu64 " pages and erases", chip_tear_name(tear), after);
    chip_arm_cut(fixture.chip, after, tear);
    interrupter->tool->run(interrupter->tool->context, &fixture);
    require(&fixture, !chip_has_power(fixture.chip), "the cut did not happen");
    end(interrupter, &fixture, (struct outcome){.status = -ENODEV, .interrupted = true});
}

static void run_with_failure(struct interrupter *interrupter, uint64_t number, enum failure_kind kind)
{
    struct fixture fixture;
    struct failure failure = {.kind = kind, .number = number, .sound_units = interrupter->ring_units};
    const bool worn = kind == BLOCK_FAILS || kind == WORN_OUT || kind == WORN_BEYOND_RING;
    /* A file has no blocks to blame. */
    if ((worn && interrupter->origin->flash->image) || !begin(interrupter, &fixture))
        return;
    failure_arm(&failure, &fixture);
    const int status = interrupter->tool->run(interrupter->tool->context, &fixture);
    require(&fixture, failure_has_struck(&failure), "the failure did not happen");
    end(interrupter, &fixture, (struct outcome){status, .interrupted = true, .worn = worn});
}

static uint32_t count_ways(const struct step *step, enum interruption how)
{
    return how == BY_CUTS ? step->pages * TEARS : FAILURES;
}

uint64_t interrupt_tool(const struct fixture *origin, uint32_t ring_units, const struct tool *tool,
                        enum interruption how)
{
    struct interrupter interrupter = {origin, tool, ring_units, .dice = {origin->trial.seed}};
    run_undisturbed(&interrupter);
    uint64_t ways[REGIONS] = {0}, pages = 0;
    for (size_t i = 0; i < interrupter.step_count; i++)
        ways[interrupter.steps[i].region] += count_ways(&interrupter.steps[i], how);

    for (size_t i = 0; i < interrupter.step_count; i++) {
        const struct step *step = &interrupter.steps[i];
        for (uint32_t way = 0; way < count_ways(step, how); way++) {
            if (dice_below(&interrupter.dice, ways[step->region]) >= tool->runs)
                continue;
            if (how == BY_CUTS)
                run_with_cut(&interrupter, pages + way / TEARS, (enum chip_tear)(1 + way % TEARS));
            else
                run_with_failure(&interrupter, i + 1, (enum failure_kind)(BLOCK_FAILS + way));
        }
        pages += step->pages;
    }
    free(interrupter.steps);
    return interrupter.chosen - 1;
}
