/* Power cuts in random workloads, on volumes in each state of life. */
#include "fs/posix/volume.h"
#include "fs/store/writing.h"
#include "tests/crash/cutter.h"
#include "tests/crash/scenarios.h"

#include <sys/stat.h>

/* Of a cut being made in a recovery. It keeps those to a fraction of all. */
enum { RARELY = 2500 };

static struct workload start(struct mirror *mirror, const struct trial *trial)
{
    mirror_start(mirror, trial);
    uint32_t block_size = fixture_info(&mirror->fixture).block_size;
    return workload_make(trial->seed, block_size < 16 * KIB ? 6 * KIB : block_size);
}

/* Leaves the volume that full, with its free space scattered over all blocks. */
static struct workload start_aged(struct mirror *mirror, const struct trial *trial, unsigned percent)
{
    struct workload workload = start(mirror, trial);
    uint64_t free_bytes = fixture_free_bytes(&mirror->fixture) * (100 - percent) / 100;
    mirror_run(mirror, &workload, 100);
    mirror_fill(mirror, free_bytes);
    mirror_age(mirror, &workload, 1);
    mirror_sync(mirror);
    return workload;
}

static uint64_t finish(struct mirror *mirror, struct cutter *cutter)
{
    uint64_t cuts = cutter_detach(cutter);
    mirror_compare(mirror);
    mirror_finish(mirror);
    return cuts;
}

uint64_t cut_fresh(const struct trial *trial)
{
    struct mirror mirror;
    struct workload workload = start(&mirror, trial);
    workload.longest_write = 2 * KIB;
    struct cutter *cutter = cutter_attach(&mirror, &(struct cut_plan){.odds = {1, RARELY, RARELY}});
    mirror_create(&mirror, "first", S_IFREG);
    mirror_run(&mirror, &workload, 8);
    mirror_remount(&mirror);
    return finish(&mirror, cutter);
}

uint64_t cut_cleaning(const struct trial *trial)
{
    struct mirror mirror;
    struct workload workload = start_aged(&mirror, trial, 85);
    workload.longest_write = 4 * KIB;
    workload.weights[DO_REMOUNT] = workload.weights[DO_SCRUB] = workload.weights[DO_STEP] = 0;
    struct cutter *cutter = cutter_attach(&mirror, &(struct cut_plan){.odds = {1, RARELY}});
    uint64_t erases = mirror.fixture.tap.calls[TAP_ERASE];
    while (mirror.fixture.tap.calls[TAP_ERASE] < erases + 2)
        mirror_run(&mirror, &workload, 1);
    return finish(&mirror, cutter);
}

/* Writes until the cleaner is part of the way through a block, or has copies that the log has yet to hear of.
 * A volume that is hardly cleaned at all may never get there. */
static void rouse_cleaner(struct mirror *mirror, struct workload *workload)
{
    enum { CALLS_MAX = 300 };
    for (unsigned i = 0; i < CALLS_MAX; i++) {
        const struct writing *writing = mirror->fixture.fs->store->writing;
        if (writing->cleaner.victim != BLOCK_NONE || writing->cleaner.cold.move_count > 0 ||
            !batch_is_empty(&writing->cleaner.cold.batch))
            return;
        mirror_run(mirror, workload, 1);
    }
}

uint64_t cut_remount(const struct trial *trial)
{
    struct mirror mirror;
    struct workload workload = start_aged(&mirror, trial, trial->seed % 4 == 3 ? 100 : 85);
    workload.longest_write = 4 * KIB;
    rouse_cleaner(&mirror, &workload);
    struct cutter *cutter = cutter_attach(&mirror, &(struct cut_plan){{1, RARELY}, .rebuild_odds = 32});
    mirror_call(&mirror, &(struct operation){.kind = DO_READ_ONLY});
    mirror_run(&mirror, &workload, 1);
    mirror_create(&mirror, "after", S_IFREG);
    mirror_run(&mirror, &workload, 2);
    return finish(&mirror, cutter);
}

uint64_t cut_first_flag(const struct trial *trial)
{
    struct mirror mirror;
    struct trial unflagged = *trial;
    unflagged.mix = MIX_SYSTEM;
    struct workload workload =
        trial->seed % 4 == 3 ? start(&mirror, &unflagged) : start_aged(&mirror, &unflagged, 80);
    workload.longest_write = 2 * KIB;
    const tephra_ino ino = mirror_create(&mirror, "flagged", S_IFREG);
    if (trial->seed % 4 == 0)
        rouse_cleaner(&mirror, &workload);
    else if (trial->seed % 4 == 1)
        mirror_remount(&mirror);

    mirror.fixture.trial.mix = MIX_FLAGS;
    struct cutter *cutter = cutter_attach(&mirror, &(struct cut_plan){{2, RARELY}, .rebuild_odds = 2});
    mirror_call(&mirror, &(struct operation){.kind = DO_SETFLAGS,
                                             .ino = ino ? ino : TEPHRA_ROOT,
                                             .flags = TEPHRA_FLAG_APPEND});
    mirror_sync(&mirror);
    mirror_run(&mirror, &workload, 4);
    return finish(&mirror, cutter);
}

uint64_t cut_recovery(const struct trial *trial)
{
    struct mirror mirror;
    struct workload workload = start_aged(&mirror, trial, trial->seed % 2 ? 100 : 30);
    struct cutter *cutter = cutter_attach(&mirror, &(struct cut_plan){.odds = {4000, 1, RARELY}});
    mirror_run(&mirror, &workload, 20);
    return finish(&mirror, cutter);
}

uint64_t cut_aged(const struct trial *trial)
{
    struct mirror mirror;
    struct workload workload = start_aged(&mirror, trial, 30 + (unsigned)(trial->seed % 7) * 10);
    struct cutter *cutter = cutter_attach(&mirror, &(struct cut_plan){.odds = {60, RARELY, RARELY}});
    for (unsigned i = 0; i < 3; i++) {
        mirror_run(&mirror, &workload, 100);
        mirror_sync(&mirror);
        mirror_cut_power(&mirror);
    }
    return finish(&mirror, cutter);
}

uint64_t cut_full(const struct trial *trial)
{
    struct mirror mirror;
    struct workload workload = start_aged(&mirror, trial, 100);
    struct cutter *cutter = cutter_attach(&mirror, &(struct cut_plan){.odds = {120, RARELY, RARELY}});
    for (unsigned i = 0; i < 6; i++) {
        mirror_fill(&mirror, 0);
        mirror_run(&mirror, &workload, 25);
    }
    return finish(&mirror, cutter);
}

uint64_t cut_then_rebuild(const struct trial *trial)
{
    struct mirror mirror;
    struct workload workload =
        trial->seed % 2 ? start(&mirror, trial) : start_aged(&mirror, trial, trial->seed % 4 ? 100 : 40);
    struct cutter *cutter = cutter_attach(&mirror, &(struct cut_plan){{60, RARELY / 4}, .rebuild_odds = 1});
    mirror_run(&mirror, &workload, 100);
    return finish(&mirror, cutter);
}

uint64_t cut_creations(const struct trial *trial)
{
    struct mirror mirror;
    struct workload workload = start(&mirror, trial);
    workload.weights[DO_CREATE] *= 8;
    workload.weights[DO_UNLINK] *= 8;
    struct cutter *cutter = cutter_attach(&mirror, &(struct cut_plan){{16, RARELY / 8}, .rebuild_odds = 8});
    for (unsigned i = 0; i < 4; i++) {
        mirror_run(&mirror, &workload, 30);
        mirror_cut_power(&mirror);
    }
    return finish(&mirror, cutter);
}

static struct workload start_crowded(struct mirror *mirror, const struct trial *trial)
{
    struct workload workload = start(mirror, trial);
    workload.longest_write = 8;
    workload.weights[DO_WRITE] *= 8;
    mirror_crowd(mirror);
    return workload;
}

uint64_t cut_crowded(const struct trial *trial)
{
    struct mirror mirror;
    struct workload workload = start_crowded(&mirror, trial);
    struct cutter *cutter = cutter_attach(&mirror, &(struct cut_plan){.odds = {300, RARELY}});
    for (unsigned i = 0; i < 6; i++) {
        mirror_run(&mirror, &workload, 100);
        mirror_crowd(&mirror);
    }
    return finish(&mirror, cutter);
}

/* Mounts, and works until the armed cut comes. */
static void work_until_cut(struct mirror *mirror, struct workload *workload)
{
    struct fixture *fixture = &mirror->fixture;
    struct tephra_error error;
    if (mirror_try_mount(mirror, &error) < 0)
        require(fixture, !chip_has_power(fixture->chip), "mount: %s", error.text);
    /* An erase that the mount has left in the queue may be the one that is cut. */
    while (chip_has_power(fixture->chip) && fixture->tap.queued)
        (void)tephra_poll(fixture->fs, UINT32_MAX);
    if (chip_has_power(fixture->chip))
        mirror_adopt(mirror, &mirror->history);
    else
        mirror_widen(mirror, &mirror->history);
    if (chip_has_power(fixture->chip) && dice_one_in(&workload->dice, 4))
        mirror_fill(mirror, 0);
    while (chip_has_power(fixture->chip))
        mirror_run(mirror, workload, 1);
}

uint64_t cut_storm(const struct trial *trial)
{
    enum { CUTS = 300 };
    struct mirror mirror;
    struct fixture *fixture = &mirror.fixture;
    struct workload workload =
        trial->seed % 8 == 7 ? start_crowded(&mirror, trial) : start_aged(&mirror, trial, 100);
    workload.weights[DO_REMOUNT] = 0;
    uint32_t patience = fixture_info(fixture).block_size / chip_spec(fixture->chip)->program_size;
    patience <<= dice_below(&workload.dice, 3);

    uint64_t counted = 0;
    fixture_inject(fixture, "lose-unsynced=1");
    for (unsigned i = 0; i < CUTS; i++) {
        counted += trial->mix != MIX_SNAPSHOTS || history_has_snapshots(&mirror.history);
        fixture_cut_power(fixture);
        fixture->host.log[0] = '\0';
        snprintf(fixture->circumstances, sizeof fixture->circumstances, "\n  after %u cuts", i);
        chip_arm_cut(fixture->chip, dice_below(&workload.dice, patience), CHIP_TEAR_RANDOM);
        work_until_cut(&mirror, &workload);
    }
    mirror_cut_power(&mirror);
    mirror_run(&mirror, &workload, 100);
    mirror_remount(&mirror);
    mirror_finish(&mirror);
    return counted;
}

uint64_t cut_failing(const struct trial *trial)
{
    struct mirror mirror;
    struct workload workload = start_aged(&mirror, trial, 30);
    workload.longest_write = 4 * KIB;
    struct cutter *cutter =
        cutter_attach(&mirror, &(struct cut_plan){.odds = {4, RARELY}, .programs_fail = true});
    mirror_run(&mirror, &workload, 5);
    cutter_fail_block(cutter, dice_one_in(&workload.dice, 3) ? TAP_ERASE : TAP_PROGRAM,
                      dice_below(&workload.dice, 4));
    for (const uint32_t bad = fixture_stats(&mirror.fixture).bad_blocks;
         fixture_stats(&mirror.fixture).bad_blocks == bad;)
        mirror_run(&mirror, &workload, 1);
    mirror_run(&mirror, &workload, 10);
    return finish(&mirror, cutter);
}
