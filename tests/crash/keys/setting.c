#include "tests/crash/keys/setting.h"

#include "fs/posix/volume.h"
#include "tests/crash/faults/moves.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/param.h>
#include <sys/stat.h>

enum { OPENING_CUTS = 3, MOST_OPENING_CUTS = 200, CUT_WITHIN = 24, EVERY_SECOND_CUT_ODDS = 32 };

/* Of each kind: see struct tool. No call here has as many cuts as that. */
enum { MOST_CUTS = 2000, MOST_FAILURES = 250 };

int setting_mount(struct fixture *fixture, bool read_only, struct tephra_error *error)
{
    fixture->role = fixture->trial.mix == MIX_SNAPSHOTS ? TEPHRA_MOUNT_UPKEEP : TEPHRA_MOUNT_USUAL;
    fixture->options.read_only = read_only;
    return fixture_try_mount(fixture, error);
}

static uint64_t digest_addresses(const struct tephra *fs)
{
    uint64_t digest = 0;
    struct entry entry;
    for (struct key from = {.object = TEPHRA_ROOT};
         view_seek(&fs->view, from, (struct key){.object = UINT64_MAX}, &entry) == 0;
         from = key_after(entry.key))
        digest = (digest * 31 + entry.pointer.block) * 31 + entry.pointer.offset;
    return digest;
}

/* The cleaner has no call to run on a new volume. */
static void change_key_once(struct setting *setting)
{
    struct fixture *fixture = &setting->mirror.fixture;
    struct tephra_error error = {""};
    fixture_idle(fixture);
    mirror_sync(&setting->mirror);
    wrapped_keys_gather(&setting->old, fixture);
    require(fixture, setting->old.count > 0, "no anchor has a wrapped key");
    const uint64_t addresses = digest_addresses(fixture->fs);
    require(fixture, keyed_change(fixture, ++fixture->keys.user, &error) == 0,
            "the key cannot be changed: %s", error.text);
    require(fixture, fixture->trial.past != PAST_NONE || digest_addresses(fixture->fs) == addresses,
            "a change of key has rewritten records");
    demand_no_copies(&setting->old, fixture, (struct admission){0});
    wrapped_keys_gather(&setting->old, fixture);
}

static bool has_stand_in(const struct setting *setting)
{
    const struct fixture *fixture = &setting->mirror.fixture;
    for (uint32_t unit = setting->ring_units; unit < fixture->flash->geometry.block_count; unit++)
        if (unit_has_copy(&setting->old, fixture, unit))
            return true;
    return false;
}

/* Takes a mounted volume, and leaves it so. */
static void cut_openings(struct setting *setting, struct dice *dice)
{
    struct mirror *mirror = &setting->mirror;
    struct fixture *fixture = &mirror->fixture;
    const bool wants_stand_in = fixture->flash->geometry.type == TEPHRA_NOR && !fixture->flash->image;
    for (unsigned cuts = 0; cuts < OPENING_CUTS || (wants_stand_in && !has_stand_in(setting)); cuts++) {
        struct tephra_error error;
        require(fixture, cuts < MOST_OPENING_CUTS, "no cut leaves a stand-in");
        mirror_touch(mirror);
        mirror_stop(mirror, true);
        chip_arm_cut(fixture->chip, dice_below(dice, CUT_WITHIN), CHIP_TEAR_RANDOM);
        (void)setting_mount(fixture, false, &error);
        fixture_cut_power(fixture);
        fixture_inject(fixture, "none");
        mirror_recover(mirror, &mirror->history);
    }
}

static bool block_has_copy(const struct setting *setting, uint32_t first, uint32_t units)
{
    for (uint32_t unit = first; unit < first + units; unit++)
        if (unit_has_copy(&setting->old, &setting->mirror.fixture, unit))
            return true;
    return false;
}

/* Fails one of the ring's blocks that have anchors, or every one that has none. */
static void fail_ring(struct setting *setting, bool with_anchors, struct dice *dice)
{
    struct fixture *fixture = &setting->mirror.fixture;
    const uint32_t units = fixture_info(fixture).block_size / fixture->flash->geometry.block_size;
    const uint32_t blocks = setting->ring_units / units, start = dice_below(dice, blocks);
    for (uint32_t i = 0; i < blocks; i++) {
        const uint32_t first = (start + i) % blocks * units;
        if (block_has_copy(setting, first, units) != with_anchors)
            continue;
        const uint32_t unit = first + dice_below(dice, units);
        fixture_note(fixture, "with unit %" PRIu32 " failing", unit);
        fixture_fail_block(fixture, unit);
        if (with_anchors)
            return;
    }
}

static void go_round_the_ring(struct mirror *mirror)
{
    for (uint32_t left = count_ring_blocks(&mirror->fixture) + 1; left > 0; left--) {
        mirror_remount(mirror);
        mirror_touch(mirror);
    }
}

void setting_make(struct setting *setting, const struct trial *trial)
{
    struct mirror *mirror = &setting->mirror;
    struct fixture *fixture = &mirror->fixture;
    struct workload workload = workload_make(trial->seed, 2 * KIB);
    struct dice *dice = &workload.dice;
    const enum ring_state state = trial->seed % (trial->past == PAST_IMAGE ? RING_WORN : RING_STATES);
    workload.weights[DO_HOLD] = workload.weights[DO_RELEASE] = 0;
    *setting = (struct setting){0};
    mirror_start(mirror, trial);
    setting->ring_units = count_ring_units(fixture);
    if (state == RING_NEW_FAILING) {
        wrapped_keys_gather(&setting->old, fixture);
        fail_ring(setting, true, dice);
        mirror_stop(mirror, true);
        return;
    }
    mirror_write(mirror, mirror_create(mirror, "data", S_IFREG | 0644), 0, 10 * KIB, TEXTURE_NOISE);
    change_key_once(setting);
    if (state == RING_WORN)
        fail_ring(setting, false, dice);

    mirror_run(mirror, &workload, 20);
    go_round_the_ring(mirror);
    if (dice_one_in(dice, 3))
        mirror_age(mirror, &workload, 1);
    if (state == RING_DEAD_COPY)
        fail_ring(setting, true, dice);
    if (state == RING_DEAD_COPY || state == RING_WORN)
        go_round_the_ring(mirror);
    if (dice_one_in(dice, 5))
        mirror_fill(mirror, 0);
    if (state == RING_AFTER_CUTS)
        cut_openings(setting, dice);
    mirror_sync(mirror);
    if (state == RING_FAILING)
        fail_ring(setting, true, dice);
    mirror_stop(mirror, dice_one_in(dice, 2));
}

uint64_t setting_interrupt(struct setting *setting, struct tool tool, enum interruption how)
{
    const struct fixture *origin = &setting->mirror.fixture;
    tool.runs = (how == BY_CUTS ? MOST_CUTS : MOST_FAILURES) / MAX(1, origin->trial.odds);
    const uint64_t runs = interrupt_tool(origin, setting->ring_units, &tool, how);
    mirror_finish(&setting->mirror);
    return runs + setting->second_cuts;
}

static uint64_t count_operations(const struct fixture *fixture)
{
    const struct chip_stats stats = fixture_stats(fixture);
    return stats.page_programs + stats.block_erases;
}

/* Returns how many operations it made. */
static uint64_t run_once(const struct fixture *stopped, const struct tool *tool, const uint64_t *cut_after,
                         uint64_t seed)
{
    struct fixture fixture;
    fixture_branch(&fixture, stopped, stopped->chip);
    chip_seed(fixture.chip, seed);
    fixture_inject(&fixture, "lose-unsynced=1");
    if (cut_after) {
        fixture_note(&fixture, "with a second cut after %" PRIu64 " pages and erases", *cut_after);
        chip_arm_cut(fixture.chip, *cut_after, CHIP_TEAR_RANDOM);
    }
    const int status = tool->run(tool->context, &fixture);
    const struct outcome outcome = {status, .interrupted = !chip_has_power(fixture.chip)};
    const uint64_t operations = count_operations(&fixture) - count_operations(stopped);
    fixture_cut_power(&fixture);
    fixture_inject(&fixture, "none");
    tool->judge(tool->context, &fixture, outcome);
    fixture_finish(&fixture);
    return operations;
}

void setting_cut_again(struct setting *setting, const struct fixture *stopped, const struct tool *tool)
{
    struct dice dice = {stopped->trial.seed ^ stopped->trial.only << 20};
    const uint64_t operations = run_once(stopped, tool, NULL, dice_roll(&dice));
    const bool cuts_each = dice_one_in(&dice, EVERY_SECOND_CUT_ODDS);
    const uint64_t only = dice_below(&dice, operations);
    for (uint64_t after = 0; after < operations; after++) {
        if (!cuts_each && after != only)
            continue;
        run_once(stopped, tool, &after, dice_roll(&dice));
        setting->second_cuts++;
    }
}
