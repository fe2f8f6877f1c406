/* Long writes on a chip with lanes. Each run also demands that it has met what it is there to test, or, where
 * some volumes never have the room for that, it counts no cuts. */
#include "fs/posix/volume.h"
#include "fs/store/writing.h"
#include "tests/crash/cutter.h"
#include "tests/crash/faults/cases.h"
#include "tests/crash/faults/moves.h"
#include "tests/crash/scenarios.h"

#include <inttypes.h>
#include <sys/param.h>
#include <sys/stat.h>

enum { RARELY = 2500, MOST_STREAMS = 400, LEAST_STREAMS = 5, LEAST_WIDE_CUTS = 20 };

/* Without remounts and with few syncs, so that much is on its way at once. */
static struct workload start(struct mirror *mirror, const struct trial *trial, unsigned percent)
{
    mirror_start(mirror, trial);
    struct fixture *fixture = &mirror->fixture;
    require(fixture, fixture_has_lanes(fixture), "this scenario needs a chip with lanes");
    struct workload workload = workload_make(trial->seed, 6 * KIB);
    workload.weights[DO_REMOUNT] = workload.weights[DO_SCRUB] = 0;
    workload.weights[DO_SYNC] /= 4;
    const uint64_t free_bytes = fixture_free_bytes(fixture);
    mirror_create(mirror, "first", S_IFREG | 0644);
    if (percent == 0)
        return workload;
    mirror_fill(mirror, free_bytes * (100 - percent) / 100);
    mirror_age(mirror, &workload, 1);
    mirror_sync(mirror);
    return workload;
}

static void stream(struct mirror *mirror, struct workload *workload, unsigned so_far, const char *awaited)
{
    require(&mirror->fixture, so_far < MOST_STREAMS, "%u long writes have not led to %s", so_far, awaited);
    mirror_stream(mirror, workload);
    mirror_run(mirror, workload, dice_below(&workload->dice, 4));
}

static uint64_t finish(struct mirror *mirror, struct cutter *cutter)
{
    const uint64_t cuts = cutter_detach(cutter);
    mirror_compare(mirror);
    mirror_finish(mirror);
    return cuts;
}

static uint64_t give_up(struct mirror *mirror)
{
    mirror_compare(mirror);
    mirror_finish(mirror);
    return 0;
}

static bool has_gone_wide(const struct mirror *mirror, const struct cutter *cutter)
{
    const struct fixture *fixture = &mirror->fixture;
    return fixture->tap.most_at_once[TAP_PROGRAM] > 1 && fixture->tap.most_at_once[TAP_ERASE] > 1 &&
           cutter_count_wide_cuts(cutter) >= LEAST_WIDE_CUTS &&
           (mirror->sights > 0 || !fixture->has_onlookers);
}

uint64_t cut_wide(const struct trial *trial)
{
    struct mirror mirror;
    struct workload workload = start(&mirror, trial, trial->seed % 2 ? 25 : 0);
    struct cutter *cutter = cutter_attach(&mirror, &(struct cut_plan){{6, RARELY}, .rebuild_odds = 3});
    for (unsigned i = 0; i < LEAST_STREAMS || !has_gone_wide(&mirror, cutter); i++)
        stream(&mirror, &workload, i, "several programs and several erases at once");
    return finish(&mirror, cutter);
}

static bool is_cleaning_wide(const struct mirror *mirror)
{
    const struct gang *gang = mirror->fixture.fs->store->writing->cleaner.gang;
    return gang && gang->count > 1;
}

uint64_t cut_wide_cleaning(const struct trial *trial)
{
    struct mirror mirror;
    /* The index of an encrypted volume is larger, and leaves the wide heads fewer free blocks. */
    const unsigned percent = (trial->encrypted ? 35 : 45) + (unsigned)(trial->seed % 2) * 10;
    struct workload workload = start(&mirror, trial, percent);
    for (unsigned i = 0; i < MOST_STREAMS && !is_cleaning_wide(&mirror); i++)
        stream(&mirror, &workload, i, "");
    if (!is_cleaning_wide(&mirror))
        return give_up(&mirror);
    struct cutter *cutter = cutter_attach(&mirror, &(struct cut_plan){{12, RARELY}, .rebuild_odds = 3});
    for (unsigned i = 0; i < LEAST_STREAMS; i++)
        stream(&mirror, &workload, i, "");
    return finish(&mirror, cutter);
}

static uint32_t count_open_heads(const struct mirror *mirror)
{
    const struct wide *wide = mirror->fixture.fs->store->writing->journal.pipeline.wide;
    return wide ? wide->open : 0;
}

/* Appends to a new file, with no sync, until that is refused. Returns the most heads that were open. */
static uint32_t flood(struct mirror *mirror, struct dice *dice)
{
    const uint32_t block_size = fixture_info(&mirror->fixture).block_size;
    const tephra_ino ino = mirror_create(mirror, "flood", S_IFREG | 0644);
    uint32_t heads = 0;
    for (int64_t size = 0, written = ino != 0; written > 0; size += written) {
        heads = MAX(heads, count_open_heads(mirror));
        written = mirror_write(mirror, ino, (uint64_t)size, block_size + dice_below(dice, 4 * block_size),
                               TEXTURE_NOISE);
    }
    return heads;
}

uint64_t cut_wide_full(const struct trial *trial)
{
    enum { LEAST_FLOODS = 2, MOST_FLOODS = 40, OVERWRITES = 2 };
    struct mirror mirror;
    struct workload workload = start(&mirror, trial, (unsigned)(trial->seed % 3) * 20);
    struct cutter *cutter = cutter_attach(&mirror, &(struct cut_plan){{100, RARELY}, .rebuild_odds = 4});
    uint32_t heads = 0;
    for (uint32_t floods = 0; floods < LEAST_FLOODS || (heads < 2 && floods < MOST_FLOODS); floods++) {
        const uint32_t opened = flood(&mirror, &workload.dice);
        heads = MAX(heads, opened);
        for (unsigned i = 0; i < OVERWRITES; i++)
            mirror_stream(&mirror, &workload);
        mirror_unlink(&mirror, "flood");
    }
    const uint64_t cuts = finish(&mirror, cutter);
    return heads < 2 ? 0 : cuts;
}

/* ---- Blocks that fail ---- */

enum mishap { ONE_PROGRAM_FAILS, ALL_PROGRAMS_FAIL, ERASES_FAIL, PAGES_UNREADABLE, FALSE_SUCCESSES, MISHAPS };

static uint32_t count_queued(const struct fixture *fixture, enum tap_kind kind)
{
    uint32_t count = 0;
    for (const struct tap_queued *each = fixture->tap.queued; each; each = each->next)
        count += each->call.kind == kind;
    return count;
}

/* Pages that die once they have been read back are damage, so they die only if the store has yet to look. */
static bool reads_back_each_page(const struct fixture *fixture)
{
    return fixture->flash->geometry.type != TEPHRA_NOR &&
           !(fixture->tap.queue.abilities & TEPHRA_QUEUE_CHECKS);
}

/* Strikes the operations that are in the queue. */
static void strike(struct fixture *fixture, enum mishap mishap, struct dice *dice)
{
    const enum tap_kind kind = mishap == ERASES_FAIL ? TAP_ERASE : TAP_PROGRAM;
    const uint32_t only = dice_below(dice, count_queued(fixture, kind));
    const uint32_t page_size = fixture->flash->geometry.page_size;
    uint32_t index = 0;
    for (const struct tap_queued *each = fixture->tap.queued; each; each = each->next) {
        const struct tap_call *call = &each->call;
        if (call->kind != kind || (index++ != only && mishap == ONE_PROGRAM_FAILS))
            continue;
        if (mishap == PAGES_UNREADABLE && reads_back_each_page(fixture))
            inject(fixture, "kill-page=%" PRIu32 ":%" PRIu32, call->block,
                   (call->offset + dice_below(dice, call->length)) / page_size);
        else
            fixture_fail_block(fixture, call->block);
    }
}

/* About one block in four then fails. With more, a long write can use up the chip. */
static double odds_for_a_page(const struct fixture *fixture)
{
    enum { NOR_PAGE = 256 };
    const struct tephra_geometry *geometry = &fixture->flash->geometry;
    return 0.3 * (geometry->type == TEPHRA_NOR ? NOR_PAGE : geometry->page_size) /
           fixture_info(fixture).block_size;
}

uint64_t cut_wide_failing(const struct trial *trial)
{
    struct mirror mirror;
    struct fixture *fixture = &mirror.fixture;
    const enum mishap mishap = trial->seed % MISHAPS;
    struct workload workload = start(&mirror, trial, trial->seed % 2 ? 25 : 0);
    for (unsigned i = 0; i < MOST_STREAMS && count_queued(fixture, TAP_PROGRAM) < 2; i++)
        mirror_stream(&mirror, &workload);
    if (count_queued(fixture, TAP_PROGRAM) < 2)
        return give_up(&mirror);
    struct cutter *cutter = cutter_attach(
        &mirror,
        &(struct cut_plan){{3, RARELY}, .rebuild_odds = 4, .cure = "false-success=0", .programs_fail = true});
    if (mishap == FALSE_SUCCESSES)
        inject(fixture, "false-success=%g", odds_for_a_page(fixture));
    else
        strike(fixture, mishap, &workload.dice);
    if (mishap == ERASES_FAIL) /* There may be none in the queue just now. */
        cutter_fail_block(cutter, TAP_ERASE, 0);
    mirror_run(&mirror, &workload, 2);
    mirror_stream(&mirror, &workload);
    fixture_inject(fixture, "false-success=0");
    return finish(&mirror, cutter);
}

/* One call can lose block after block, and the cleaner's reserve is only four. */
static int limit_losses(void *context, struct tephra_flash *below, const struct tap_call *call)
{
    enum { MOST_LOST = 2 };
    struct fixture *fixture = context;
    const struct blocks *blocks = &fixture->fs->store->blocks;
    uint32_t lost = 0;
    for (block_number block = 0; call->kind != TAP_READ && block < blocks->count; block++)
        lost += blocks_has(blocks, block, BLOCK_BAD | BLOCK_FAILING);
    if (lost >= MOST_LOST)
        fixture_inject(fixture, "none");
    return tap_forward(below, call);
}

/* The fault passes once it has cost a block, or after a few calls. */
static void run_with_fault(const struct mirror *origin, const char *fault, struct dice dice)
{
    struct mirror mirror;
    struct fixture *fixture = &mirror.fixture;
    mirror_resume(&mirror, origin);
    chip_seed(fixture->chip, dice_roll(&dice));
    fixture_mount(fixture);
    struct workload workload = workload_make(dice_roll(&dice), 6 * KIB);
    workload.weights[DO_REMOUNT] = 0;
    mirror_stream(&mirror, &workload);
    fixture_inject(fixture, fault);
    fixture->tap.intercept = limit_losses;
    fixture->tap.context = fixture;
    for (unsigned i = 0;
         i < LEAST_STREAMS && fixture_stats(fixture).bad_blocks + fixture_info(fixture).bad_blocks == 0; i++)
        stream(&mirror, &workload, i, "");
    fixture->tap.intercept = NULL;
    fixture_inject(fixture, "none");
    mirror_compare(&mirror);
    mirror_run(&mirror, &workload, 5);
    if (dice_one_in(&dice, 2))
        mirror_cut_power(&mirror);
    mirror_remount(&mirror);
    fixture_verify(fixture);
    mirror_finish(&mirror);
}

uint64_t fail_wide(const struct trial *trial)
{
    enum { CASES = 30 };
    static const char *const faults[] = {"program-fail=0.004", "erase-fail=0.05", "false-success=0.004"};
    struct mirror origin;
    start(&origin, trial, trial->seed % 2 ? 40 : 0);
    mirror_remount(&origin); /* That ends the holds, which no copy of the chip would have. */
    mirror_touch(&origin);
    mirror_stop(&origin, trial->seed & 2);
    struct cases cases = cases_start(&origin.fixture);
    for (unsigned i = 0; i < CASES; i++) {
        const char *fault = faults[i % COUNT_OF(faults)];
        if (!case_begin(&cases, "with %s", fault))
            continue;
        run_with_fault(&origin, fault, case_dice(&cases));
        case_end(&cases);
    }
    const uint64_t checked = cases_finish(&cases);
    mirror_finish(&origin);
    return checked;
}
