/* A check that repairs, in each mode, and is cut or meets a failure: on volumes that are sound, killed, full
 * or damaged.
 *
 * However it ends, a read-only mount reads every file that it could before, a sound volume is still whole,
 * and nothing that was called repaired is found again. If it ends with nothing unrepaired, every later mount
 * shows what it counted. If it was stopped, running it again saves all that one undisturbed run does. */
#include "hal/sim/emulator/array.h"
#include "tests/crash/aftermath.h"
#include "tests/crash/interruption.h"
#include "tests/crash/readable.h"
#include "tests/crash/scenarios.h"

#include <inttypes.h>
#include <string.h>

enum { RUNS = 24, DAMAGE_TRIES = 40, DAMAGE_SIZE = 256, CLAIMS_MAX = 64 };

struct repair {
    struct tephra_check_options options;
    const struct history *allowed; /* NULL if the volume is damaged. */
    struct readable truth;         /* Before any damage. */
    struct readable before, saved; /* Its files that were right before the repair, and after a whole one. */
    bool can_finish;

    /* Of the latest run. */
    struct fixture *fixture;
    struct tephra_check_totals totals;
    uint64_t claims[CLAIMS_MAX]; /* The first problems that it called repaired. */
    size_t claim_count;
};

static uint64_t digest_problem(const struct tephra_problem *problem)
{
    const char *path = problem->path ? problem->path : "";
    return model_digest(path, strlen(path)) * 31 + model_digest(problem->text, strlen(problem->text));
}

/* Nobody reads what is told after the power has gone. */
static void note_claim(void *context, const struct tephra_problem *problem)
{
    struct repair *repair = context;
    if (repair->fixture->trial.trace)
        fprintf(stderr, "  %s: %s: %s\n", problem->repaired ? "repaired" : "found",
                problem->path ? problem->path : "volume", problem->text);
    if (problem->repaired && chip_has_power(repair->fixture->chip) && repair->claim_count < CLAIMS_MAX)
        repair->claims[repair->claim_count++] = digest_problem(problem);
}

static void refute_claim(void *context, const struct tephra_problem *problem)
{
    const struct repair *repair = context;
    for (size_t i = 0; i < repair->claim_count; i++)
        require(repair->fixture, repair->claims[i] != digest_problem(problem),
                "this was reported as repaired, and is still there: %s", problem->text);
}

static int run(void *context, struct fixture *fixture)
{
    struct repair *repair = context;
    struct tephra_error error = {""};
    repair->fixture = fixture;
    repair->claim_count = 0;
    const int status = keyed_check(fixture, fixture->flash, &repair->options, &repair->totals, &error);
    require(fixture, status == 0 || error.text[0], "the check failed and gave no reason");
    if (status < 0)
        fixture_note(fixture, "the check said: %s", error.text);
    return status;
}

static void demand_claims_hold(struct repair *repair, const struct fixture *fixture)
{
    struct fixture copy;
    struct tephra_check_totals totals;
    fixture_branch(&copy, fixture, fixture->chip);
    if (repair->claim_count > 0)
        keyed_check(&copy, copy.flash,
                    &(struct tephra_check_options){.context = repair, .report = refute_claim}, &totals, NULL);
    fixture_finish(&copy);
}

/* The read-write mount is killed, so the last one finds what that leaves. */
static void demand_word_is_good(const struct repair *repair, struct fixture *fixture, bool worn)
{
    const struct tephra_check_totals *totals = &repair->totals;
    struct readable first = {0};
    for (unsigned mount = 0; mount < 3; mount++) {
        fixture->options.read_only = mount != 1;
        struct readable found = readable_take(fixture);
        require(fixture, found.status == 0, "the check left no problem, but mount %u after it fails: %s",
                mount + 1, found.error.text);
        require(fixture, !found.damaged && found.failures == 0 && (worn || found.read_only == (mount != 1)),
                "the check left no problem, but mount %u after it meets damage or is read-only", mount + 1);
        require(fixture,
                found.directories == totals->directories &&
                    found.count - found.directories == totals->files &&
                    found.data_bytes == totals->data_bytes,
                "the check counted %" PRIu64 " files of %" PRIu64
                " bytes, and mount %u after it shows %" PRIu64 " of %" PRIu64,
                totals->files + totals->directories, totals->data_bytes, mount + 1, (uint64_t)found.count,
                found.data_bytes);
        readable_demand(fixture, &found, &first, "at the first mount after the check");
        if (mount == 0)
            first = found;
        else
            readable_free(&found);
    }
    readable_free(&first);
    fixture_check(fixture);
}

static void demand_files(const struct fixture *fixture, const struct readable *expected, const char *witness)
{
    struct readable found = readable_peek(fixture);
    readable_demand(fixture, &found, expected, witness);
    readable_free(&found);
}

static bool left_nothing(const struct repair *repair, int status)
{
    return status == 0 && repair->totals.repaired == repair->totals.problems;
}

static void run_again(struct repair *repair, struct fixture *fixture)
{
    fixture_note(fixture, "after the check was run again");
    const int status = run(repair, fixture);
    fixture_cut_power(fixture);
    require(fixture, left_nothing(repair, status), "it cannot finish what one run would have");
    demand_files(fixture, &repair->saved, "after an undisturbed repair");
    demand_word_is_good(repair, fixture, false);
}

static void judge(void *context, struct fixture *fixture, struct outcome outcome)
{
    struct repair *repair = context;
    const bool finished = left_nothing(repair, outcome.status);
    if (!outcome.interrupted) {
        require(fixture, finished || !repair->allowed, "the check of a sound volume failed");
        repair->can_finish = finished;
        repair->saved = readable_peek(fixture);
        readable_intersect(&repair->saved, &repair->truth);
    }
    demand_files(fixture, &repair->before, "before the check");
    if (repair->allowed)
        demand_readable(fixture, repair->allowed);
    demand_claims_hold(repair, fixture);
    if (finished) {
        demand_word_is_good(repair, fixture, outcome.worn);
        return;
    }
    /* Weak cells may read otherwise once they have been read. */
    fixture->options.read_only = true;
    struct readable first_look = readable_take(fixture);
    readable_free(&first_look);
    demand_files(fixture, &repair->before, "before the check, and at the first mount after it,");
    if (repair->can_finish && !outcome.worn)
        run_again(repair, fixture);
}

/* Where damage can do harm. */
struct targets {
    uint32_t ring_units, group;
    uint32_t blocks[256], count;
};

/* The log is listed more often, as it has the index and the checkpoint. */
static struct targets list_targets(const struct fixture *fixture)
{
    struct targets targets = {count_ring_units(fixture), .group = fixture_info(fixture).block_size /
                                                                  fixture->flash->geometry.block_size};
    struct tephra_block_info info;
    for (uint32_t block = 0; tephra_block_info(fixture->fs, block, &info) == 0; block++)
        for (unsigned i = info.use == TEPHRA_BLOCK_LOG ? 8 : info.use == TEPHRA_BLOCK_DATA;
             i > 0 && targets.count < COUNT_OF(targets.blocks); i--)
            targets.blocks[targets.count++] = block;
    return targets;
}

/* Zeroes the ring, a block's header or some other piece of it, or changes one byte. Erased bytes are spared.
 */
static void damage_somewhere(struct fixture *fixture, const struct targets *targets, struct dice *dice)
{
    static const uint8_t zeros[DAMAGE_SIZE];
    const uint32_t size = fixture->flash->geometry.block_size, first = chip_spec(fixture->chip)->hidden_first;
    const uint32_t way = dice_below(dice, 12);
    fixture->keys.may_lose_anchors |= way == 0;
    for (uint32_t unit = 0; way == 0 && unit < targets->ring_units; unit++)
        for (uint32_t offset = 0; offset < size; offset += DAMAGE_SIZE)
            chip_poke(fixture->chip, first + unit, offset, zeros, DAMAGE_SIZE);
    const uint32_t block = targets->blocks[dice_below(dice, targets->count)];
    const uint32_t unit = first + block * targets->group + (way == 1 ? 0 : dice_below(dice, targets->group));
    const uint32_t offset = way == 1 ? 0 : dice_below(dice, size);
    uint8_t byte;
    if (way == 0 || chip_peek(fixture->chip, unit, offset, &byte, 1) < 0 || byte == 0xFF)
        return;
    byte ^= 0x10;
    if (way < 7)
        chip_poke(fixture->chip, unit, offset / DAMAGE_SIZE * DAMAGE_SIZE, zeros, DAMAGE_SIZE);
    else
        chip_poke(fixture->chip, unit, offset, &byte, 1);
}

/* Adds damage until a check notices. */
static void damage(struct fixture *fixture, const struct targets *targets, struct dice *dice)
{
    struct tephra_check_totals totals = {0};
    for (unsigned i = 0; i < DAMAGE_TRIES && totals.problems == 0; i++) {
        damage_somewhere(fixture, targets, dice);
        if (keyed_check(fixture, fixture->flash, NULL, &totals, NULL) < 0)
            break;
    }
}

static void use_volume(struct mirror *mirror, struct dice *dice)
{
    struct workload workload = workload_make(dice_roll(dice), 4 * KIB);
    mirror_run(mirror, &workload, 80);
    if (dice_one_in(dice, 2))
        mirror_age(mirror, &workload, 1);
    if (dice_one_in(dice, 3))
        mirror_fill(mirror, 0);
    mirror_run(mirror, &workload, 5);
    mirror_sync(mirror);
}

static uint64_t stop_check(const struct trial *trial, enum interruption how)
{
    struct mirror mirror;
    struct fixture *fixture = &mirror.fixture;
    struct dice dice = {trial->seed};
    mirror_start(&mirror, trial);
    use_volume(&mirror, &dice);
    const struct targets targets = list_targets(fixture);
    const bool killed = dice_one_in(&dice, 2), damaged = !dice_one_in(&dice, 3);
    if (!killed)
        fixture_unmount(fixture);
    fixture_cut_power(fixture);

    struct repair repair = {.truth = readable_peek(fixture), .allowed = damaged ? NULL : &mirror.history};
    if (damaged)
        damage(fixture, &targets, &dice);
    repair.before = readable_peek(fixture);
    readable_intersect(&repair.before, &repair.truth);

    /* Only a rebuild writes to a sound volume, so nothing else can be cut there. */
    repair.options = (struct tephra_check_options){
        .repair = dice_one_in(&dice, 4) ? TEPHRA_REPAIR_SAFE : TEPHRA_REPAIR_ALL,
        .rebuild = dice_one_in(&dice, 3) || (!damaged && how == BY_CUTS),
        .context = &repair,
        .report = note_claim};
    if (trial->encrypted && repair.options.rebuild) /* A safe repair never rebuilds such a volume. */
        repair.options.repair = TEPHRA_REPAIR_ALL;
    fixture_note(fixture, "in fsck %s%s of a %s, %s volume",
                 repair.options.repair == TEPHRA_REPAIR_SAFE ? "-p" : "-y",
                 repair.options.rebuild ? " --rebuild" : "", damaged ? "damaged" : "sound",
                 killed ? "killed" : "unmounted");
    const uint64_t runs =
        interrupt_tool(fixture, targets.ring_units, &(struct tool){run, judge, &repair, RUNS}, how);
    readable_free(&repair.truth);
    readable_free(&repair.before);
    readable_free(&repair.saved);
    mirror_finish(&mirror);
    return runs;
}

uint64_t cut_check(const struct trial *trial)
{
    return stop_check(trial, BY_CUTS);
}

uint64_t fail_check(const struct trial *trial)
{
    return stop_check(trial, BY_FAILURES);
}
