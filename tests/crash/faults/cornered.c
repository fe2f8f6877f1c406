/* A full, aged volume whose free blocks fail all at once. */
#include "tests/crash/faults/cases.h"
#include "tests/crash/faults/moves.h"
#include "tests/crash/faults/scenarios.h"
#include "tests/crash/faults/verdict.h"

#include <inttypes.h>
#include <sys/stat.h>

enum { LOSSES = 3, BAD_ONE_IN = 50, MOST_REFUSALS = 100 };

/* Whole extents are replaced, so that it takes no more room. */
static void rewrite_extents(struct mirror *mirror, struct dice *dice, uint64_t erases)
{
    struct fixture *fixture = &mirror->fixture;
    struct tephra_statfs statfs;
    tephra_statfs(fixture->fs, &statfs);
    const uint64_t end = fixture->tap.calls[TAP_ERASE] + erases;
    for (unsigned refusals = 0; fixture->tap.calls[TAP_ERASE] < end && refusals < MOST_REFUSALS;) {
        const struct tephra_stat *stat = &mirror->model.files[dice_below(dice, mirror->model.count)]->stat;
        uint64_t extents = S_ISREG(stat->mode) ? stat->size / statfs.io_size : 0;
        uint64_t offset = (uint64_t)dice_below(dice, extents) * statfs.io_size;
        bool written =
            extents > 0 && mirror_write(mirror, stat->ino, offset, statfs.io_size, TEXTURE_NOISE) > 0;
        refusals = written ? 0 : refusals + 1;
        if (dice_one_in(dice, 8))
            mirror_sync(mirror);
    }
    mirror_sync(mirror);
}

/* The model copies a file at each write, so none is large. */
static void fill(struct mirror *mirror)
{
    const uint32_t length = fixture_info(&mirror->fixture).block_size / 4 * 3;
    for (unsigned i = 0; fixture_free_bytes(&mirror->fixture) > 2 * (uint64_t)length; i++) {
        char name[16];
        snprintf(name, sizeof name, "file%u", i);
        mirror_write(mirror, mirror_create(mirror, name, S_IFREG), 0, length, TEXTURE_NOISE);
        if (i % 8 == 0)
            mirror_sync(mirror);
    }
    mirror_fill(mirror, 0);
}

static void start_full(struct mirror *mirror, const struct trial *trial)
{
    mirror_start(mirror, trial);
    /* An overwrite may need a few bytes, for a longer time in the inode. */
    mirror_write(mirror, mirror_create(mirror, "slack", S_IFREG), 0, KIB, TEXTURE_NOISE);
    fill(mirror);
    mirror_unlink(mirror, "slack");
    rewrite_extents(mirror, &(struct dice){trial->seed}, mirror->fixture.flash->geometry.block_count / 2);
    mirror_stop(mirror, false);
}

/* The least worn go first, as the log would take those. */
static void fail_free_blocks(struct fixture *fixture, uint32_t most)
{
    const struct tephra_info info = fixture_info(fixture);
    const uint32_t units = info.block_size / info.geometry.block_size;
    if (fixture->trial.trace)
        fprintf(stderr, "up to %" PRIu32 " of the %" PRIu32 " free blocks fail\n", most, info.free_blocks);
    for (uint32_t erases = 0; erases <= info.erase_max; erases++) {
        struct tephra_block_info block;
        for (uint32_t i = 0; most > 0 && tephra_block_info(fixture->fs, i, &block) == 0; i++) {
            if (block.use != TEPHRA_BLOCK_FREE || block.erase_count != erases)
                continue;
            for (uint32_t unit = i * units; unit < (i + 1) * units; unit++)
                fixture_fail_block(fixture, unit);
            most--;
        }
    }
}

static void empty_and_refill(struct mirror *mirror)
{
    struct fixture *fixture = &mirror->fixture;
    mirror_empty_root(mirror);
    mirror_fill(mirror, 0);
    struct tephra_info info = fixture_info(fixture);
    require(fixture, info.used > info.capacity / 10 * 9,
            "only %" PRIu64 " of %" PRIu64 " bytes could be refilled", info.used, info.capacity);
    mirror_remount(mirror);
}

uint64_t lose_spare_blocks(const struct trial *trial)
{
    struct mirror origin;
    start_full(&origin, trial);
    const struct tephra_geometry *geometry = &origin.fixture.flash->geometry;
    struct cases cases = cases_start(&origin.fixture);
    for (unsigned run = 0; run < LOSSES && geometry->type != TEPHRA_NOR; run++) {
        static const char *const sequels[] = {"", ", and a kill", ", and an unmount"};
        if (!case_begin(&cases, "2%% of the blocks fail, the free ones first%s", sequels[run % 3]))
            continue;
        struct dice dice = case_dice(&cases);
        struct mirror mirror;
        mirror_resume(&mirror, &origin);
        fixture_mount(&mirror.fixture);
        rewrite_extents(&mirror, &dice, 4 + dice_below(&dice, 16));
        fail_free_blocks(&mirror.fixture, geometry->block_count / BAD_ONE_IN);
        if (run % 3 > 0) {
            mirror_stop(&mirror, run % 3 == 1);
            mirror_recover(&mirror, &mirror.history);
        }
        empty_and_refill(&mirror);
        mirror_finish(&mirror);
        case_end(&cases);
    }
    uint64_t checked = cases_finish(&cases);
    mirror_finish(&origin);
    return checked;
}

/* fsck may fail, and the mount may turn read-only. */
static void check_with_nowhere_to_write(struct mirror *mirror, enum tephra_repair repair, bool rebuild)
{
    struct fixture *fixture = &mirror->fixture;
    fixture->options.read_only = true;
    fixture_mount(fixture);
    fail_free_blocks(fixture, UINT32_MAX);
    fixture_unmount(fixture);

    struct verdict verdict = verdict_take(fixture, repair, rebuild);
    verdict_free(&verdict);
    mirror_recover(mirror, &mirror->history);
    fixture_unmount(fixture);
    fixture->options.read_only = false;
    fixture_mount(fixture);
    mirror_compare(mirror);
}

uint64_t corner_fsck(const struct trial *trial)
{
    struct mirror origin;
    start_full(&origin, trial);
    struct cases cases = cases_start(&origin.fixture);
    for (unsigned run = 0; run < 8; run++) {
        const bool kill = run & 1, rebuild = run & 2, safe = run & 4;
        if (!case_begin(&cases, "every free block fails after %s; fsck -%c%s", kill ? "a kill" : "an unmount",
                        safe ? 'p' : 'y', rebuild ? " --rebuild" : ""))
            continue;
        struct dice dice = case_dice(&cases);
        struct mirror mirror;
        mirror_resume(&mirror, &origin);
        fixture_mount(&mirror.fixture);
        rewrite_extents(&mirror, &dice, 1 + dice_below(&dice, 16));
        mirror_stop(&mirror, kill);
        check_with_nowhere_to_write(&mirror, safe ? TEPHRA_REPAIR_SAFE : TEPHRA_REPAIR_ALL, rebuild);
        mirror_finish(&mirror);
        case_end(&cases);
    }
    uint64_t checked = cases_finish(&cases);
    mirror_finish(&origin);
    return checked;
}
