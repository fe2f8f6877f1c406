/* A volume that grows into the last quarter of its chip, where an older volume may lie, and is cut or meets a
 * failure. It keeps its files, has the old size or the new, and can then grow and be filled. */
#include "tests/crash/aftermath.h"
#include "tests/crash/cutter.h"
#include "tests/crash/interruption.h"
#include "tests/crash/scenarios.h"

#include <inttypes.h>

enum { RUNS = 60 };

struct growth {
    struct mirror origin;
    uint32_t ring_units;
    uint32_t old_blocks, new_blocks;
};

static int run(void *context, struct fixture *fixture)
{
    (void)context;
    struct tephra *fs;
    const int status = keyed_mount(fixture, fixture->flash, &fixture->options, &fs, NULL);
    if (status < 0)
        return status;
    const int64_t gained = tephra_grow(fs);
    const int unmounted = tephra_unmount(fs);
    return gained < 0 ? (int)gained : unmounted;
}

static void judge(void *context, struct fixture *stopped, struct outcome outcome)
{
    const struct growth *growth = context;
    const struct history *allowed = &growth->origin.history;
    require(stopped, outcome.interrupted || outcome.status == 0, "the volume cannot grow");
    demand_readable(stopped, allowed);
    if (!outcome.worn) {
        demand_clean_check(stopped);
        demand_rebuild_loses_nothing(stopped, allowed);
    }

    struct mirror mirror;
    struct fixture *fixture = &mirror.fixture;
    mirror_branch(&mirror, stopped, stopped->chip);
    fixture->options.read_only = outcome.worn;
    mirror_recover(&mirror, allowed);
    const uint32_t blocks = fixture_info(fixture).block_count;
    require(fixture, blocks == growth->new_blocks || (blocks == growth->old_blocks && outcome.status < 0),
            "the volume has %" PRIu32 " blocks", blocks);
    if (!outcome.worn) {
        require(fixture, tephra_grow(fixture->fs) == growth->new_blocks - blocks, "it cannot grow again");
        mirror_fill(&mirror, 0);
        mirror_remount(&mirror);
    }
    mirror_finish(&mirror);
}

/* Leaves the smaller volume unmounted or killed, and the device at its full size. */
static void prepare(struct growth *growth, const struct trial *trial)
{
    struct mirror *mirror = &growth->origin;
    struct fixture *fixture = &mirror->fixture;
    struct workload workload = workload_make(trial->seed, 4 * KIB);
    struct dice *dice = &workload.dice;
    mirror_start(mirror, trial);
    if (dice_one_in(dice, 2))
        mirror_fill(mirror, 0);
    const struct tephra_info older = fixture_info(fixture);
    fixture_unmount(fixture);

    struct tephra_geometry *geometry = &fixture->flash->geometry;
    const uint32_t units = geometry->block_count;
    geometry->block_count = units - units / 4;
    const bool same_uuid = dice_one_in(dice, 2);
    fixture_format(fixture,
                   &(struct tephra_format_options){.uuid = same_uuid ? older.uuid : NULL, .force = true});
    mirror_take_stock(mirror);
    mirror_run(mirror, &workload, 60);
    if (dice_one_in(dice, 2))
        mirror_fill(mirror, 0);
    mirror_sync(mirror);

    const struct tephra_info info = fixture_info(fixture);
    growth->ring_units = count_ring_units(fixture);
    growth->old_blocks = info.block_count;
    growth->new_blocks = units / (info.block_size / geometry->block_size);
    if (dice_one_in(dice, 2))
        fixture_unmount(fixture);
    fixture_cut_power(fixture);
    geometry->block_count = units;
    fixture_note(fixture, "in a volume that grows over one with %s UUID", same_uuid ? "the same" : "another");
}

/* A sample of the cuts while the new blocks are first written, with no unmount since the volume grew. */
static uint64_t cut_first_use(struct mirror *mirror)
{
    struct fixture *fixture = &mirror->fixture;
    mirror_recover(mirror, &mirror->history);
    struct cutter *cutter = cutter_attach(mirror, &(struct cut_plan){{30, 2500}, .rebuild_odds = 4});
    require(fixture, tephra_grow(fixture->fs) > 0, "the volume cannot grow");
    mirror_sync(mirror);
    mirror_fill(mirror, 0);
    return cutter_detach(cutter);
}

static uint64_t stop_growth(const struct trial *trial, enum interruption how)
{
    struct growth growth;
    prepare(&growth, trial);
    const uint64_t runs = how == BY_CUTS && trial->seed % 2
                              ? cut_first_use(&growth.origin)
                              : interrupt_tool(&growth.origin.fixture, growth.ring_units,
                                               &(struct tool){run, judge, &growth, RUNS}, how);
    mirror_finish(&growth.origin);
    return runs;
}

uint64_t cut_growth(const struct trial *trial)
{
    return stop_growth(trial, BY_CUTS);
}

uint64_t fail_growth(const struct trial *trial)
{
    return stop_growth(trial, BY_FAILURES);
}
