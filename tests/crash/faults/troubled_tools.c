/* fsck and mkfs on flash that times out, is noisy or cannot be read at all. Once the fault has passed, all
 * that could be saved before can still be saved. */
#include "tests/crash/faults/cases.h"
#include "tests/crash/faults/moves.h"
#include "tests/crash/faults/passing.h"
#include "tests/crash/faults/scenarios.h"
#include "tests/crash/faults/specimen.h"
#include "tests/crash/faults/verdict.h"

#include <inttypes.h>

enum { NOISY_CHECKS = 6 * NOISE_LEVELS, HARMS_TRIED = 200, SURVEY_CALLS = 100, MOST_TIMEOUTS = 500 };

struct subject {
    struct specimen specimen;
    struct cases cases;
    bool damaged, rebuild;
    struct losses unsaved; /* By a repair that meets no fault. */
    uint64_t calls;        /* Of the flash, in that repair. */
};

static void branch(struct fixture *fixture, const struct subject *subject)
{
    const struct fixture *origin = &subject->specimen.mirror.fixture;
    fixture_branch(fixture, origin, origin->chip);
}

/* Zeroes a page that fsck will miss. */
static void zero_a_page(struct subject *subject, struct dice *dice)
{
    struct specimen *specimen = &subject->specimen;
    uint32_t page = chip_spec(specimen->mirror.fixture.chip)->program_size;
    for (unsigned tries = 0; tries < HARMS_TRIED && !subject->damaged; tries++) {
        struct stretch where = specimen->programs[dice_below(dice, specimen->program_count)].where;
        const struct harm harm = {HARM_ZEROED, {where.unit, where.offset / page * page, page}, 0};
        if (specimen_silent_states(specimen, harm.where).count > 1)
            continue;
        struct fixture fixture;
        branch(&fixture, subject);
        harm_do(&harm, &fixture);
        struct verdict verdict = verdict_take(&fixture, TEPHRA_REPAIR_NONE, false);
        subject->damaged = verdict.totals.problems > 0;
        if (subject->damaged)
            harm_do(&harm, &specimen->mirror.fixture);
        verdict_free(&verdict);
        fixture_finish(&fixture);
    }
}

static struct losses losses_after(const struct subject *subject, const struct verdict *verdict,
                                  struct fixture *fixture)
{
    const struct specimen *specimen = &subject->specimen;
    require(fixture, verdict_is_good(verdict), "fsck -y leaves the volume unrepaired: %s",
            verdict->error.text);
    struct model found = verdict_confirm(verdict, fixture);
    struct tephra_error difference;
    require(fixture, subject->damaged || model_matches(&specimen->mirror.model, &found, &difference),
            "the volume was sound, and now %s", difference.text);
    model_free(&found);
    require(fixture, fixture_info(fixture).bad_blocks == specimen->info.bad_blocks,
            "sound blocks were retired");
    return losses_find(fixture, &specimen->mirror.model, &specimen->life);
}

/* The seed also decides whether the volume is damaged, and whether fsck is told to rebuild it. */
static void subject_start(struct subject *subject, const struct trial *trial)
{
    struct dice dice = {trial->seed};
    *subject = (struct subject){.rebuild = dice_one_in(&dice, 2)};
    specimen_make(&subject->specimen, trial);
    if (dice_one_in(&dice, 2))
        zero_a_page(subject, &dice);

    struct fixture fixture;
    branch(&fixture, subject);
    struct verdict verdict = verdict_take(&fixture, TEPHRA_REPAIR_ALL, subject->rebuild);
    subject->calls = flash_calls(&fixture);
    subject->unsaved = losses_after(subject, &verdict, &fixture);
    verdict_free(&verdict);
    fixture_finish(&fixture);
    subject->cases = cases_start_sweep(&subject->specimen.mirror.fixture);
}

static uint64_t subject_finish(struct subject *subject)
{
    uint64_t checked = cases_finish(&subject->cases);
    losses_free(&subject->unsaved);
    specimen_finish(&subject->specimen);
    return checked;
}

/* The fault is armed. fsck may fail, and is then run again without it. */
static void repair_through_fault(const struct subject *subject, struct fixture *fixture)
{
    struct verdict verdict = verdict_take(fixture, TEPHRA_REPAIR_ALL, subject->rebuild);
    fault_passes(fixture);
    if (!verdict_is_good(&verdict)) {
        verdict_free(&verdict);
        verdict = verdict_take(fixture, TEPHRA_REPAIR_ALL, false);
    }
    struct losses losses = losses_after(subject, &verdict, fixture);
    for (size_t i = 0; i < losses.count; i++)
        require(fixture, losses_include(&subject->unsaved, &losses.items[i]),
                "%s, which fsck saves if it meets no fault", loss_describe(&losses.items[i]).text);
    losses_free(&losses);
    verdict_free(&verdict);
}

static const char *describe(const struct subject *subject)
{
    if (subject->rebuild)
        return subject->damaged ? "fsck -y --rebuild of a damaged volume"
                                : "fsck -y --rebuild of a sound volume";
    return subject->damaged ? "fsck -y of a damaged volume" : "fsck -y of a sound volume";
}

uint64_t time_out_fsck(const struct trial *trial)
{
    struct subject subject;
    subject_start(&subject, trial);
    /* Damaged bytes are read over and over, and those calls are much alike. */
    const uint64_t stride = subject.calls / MOST_TIMEOUTS + 1;
    for (uint64_t after = 0; after < subject.calls; after += stride) {
        struct dice dice = case_dice(&subject.cases);
        struct timeout timeout = timeout_choose(&dice, after + dice_below(&dice, stride));
        if (!case_begin(&subject.cases, "%s; %s", describe(&subject), timeout.text.text))
            continue;
        struct fixture fixture;
        branch(&fixture, &subject);
        timeout_arm(&timeout, &fixture);
        repair_through_fault(&subject, &fixture);
        fixture_finish(&fixture);
        case_end(&subject.cases);
    }
    return subject_finish(&subject);
}

uint64_t fsck_in_noise(const struct trial *trial)
{
    struct subject subject;
    subject_start(&subject, trial);
    for (unsigned run = 0; run < NOISY_CHECKS; run++) {
        unsigned level = run % NOISE_LEVELS;
        if (!case_begin(&subject.cases, "%s, with bitflip=%g", describe(&subject),
                        noise_rate(subject.cases.origin, level)))
            continue;
        struct dice dice = case_dice(&subject.cases);
        struct fixture fixture;
        branch(&fixture, &subject);
        noise_arm(&fixture, &dice, level);
        repair_through_fault(&subject, &fixture);
        fixture_finish(&fixture);
        case_end(&subject.cases);
    }
    return subject_finish(&subject);
}

/* ---- What cannot be read is not written over ---- */

enum tool { TOOL_MKFS, TOOL_MOUNT, TOOL_FSCK, TOOL_REBUILD, TOOLS };

static void demand_refusal(struct fixture *fixture, enum tool tool)
{
    struct tephra_error error = {""};
    if (tool == TOOL_MKFS) {
        int result = keyed_format(fixture, &(struct tephra_format_options){0}, &error);
        require(fixture, result < 0 && error.text[0], "mkfs without force went ahead, or gave no reason");
    } else if (tool == TOOL_MOUNT) {
        require(fixture, !try_mount(fixture), "it mounts");
    } else {
        struct verdict verdict = verdict_take(fixture, TEPHRA_REPAIR_ALL, tool == TOOL_REBUILD);
        require(fixture, verdict.result < 0, "fsck claims to have checked it");
        verdict_free(&verdict);
    }
    require(fixture, tap_changes(&fixture->tap) == 0, "it programmed or erased %" PRIu64 " times",
            tap_changes(&fixture->tap));
}

static void try_wrong_ecc(struct subject *subject, const char *fault, enum tool tool)
{
    static const char *const names[TOOLS] = {"mkfs", "a mount", "fsck -y", "fsck -y --rebuild"};
    if (!case_begin(&subject->cases, "%s with %s", names[tool], fault))
        return;
    struct fixture fixture;
    branch(&fixture, subject);
    fixture_inject(&fixture, fault);
    demand_refusal(&fixture, tool);
    fixture_finish(&fixture);
    case_end(&subject->cases);
}

uint64_t spare_the_unreadable(const struct trial *trial)
{
    struct subject subject;
    subject_start(&subject, trial);
    for (enum tool tool = TOOL_MKFS; tool < TOOLS && subject.specimen.info.geometry.type != TEPHRA_NOR;
         tool++) {
        try_wrong_ecc(&subject, "wrong-ecc=1", tool);
        try_wrong_ecc(&subject, "wrong-ecc=written", tool);
    }
    for (unsigned run = 0; run < SURVEY_CALLS + NOISY_CHECKS; run++) {
        struct dice dice = case_dice(&subject.cases);
        struct timeout timeout = timeout_choose(&dice, run);
        if (!case_begin(&subject.cases, "mkfs; %s",
                        run < SURVEY_CALLS ? timeout.text.text : "reads are noisy"))
            continue;
        struct fixture fixture;
        branch(&fixture, &subject);
        if (run < SURVEY_CALLS)
            timeout_arm(&timeout, &fixture);
        else
            noise_arm(&fixture, &dice, run % NOISE_LEVELS);
        demand_refusal(&fixture, TOOL_MKFS);
        fixture_finish(&fixture);
        case_end(&subject.cases);
    }
    return subject_finish(&subject);
}
