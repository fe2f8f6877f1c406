/* A flash that is cut or meets a failure. The file is an image, padded or not, or a dump. It goes over a
 * blank chip, an image, or a used volume with the same UUID or another, which may be the dump's own later
 * self.
 *
 * It leaves the old volume whole, the new one whole, or none, and no repair or salvage finds anything else.
 * Flashing again then works, and that too may be cut. */
#include "tests/crash/aftermath.h"
#include "tests/crash/field/file.h"
#include "tests/crash/field/scenarios.h"
#include "tests/crash/field/unit.h"
#include "tests/crash/interruption.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>

enum { RUNS = 120, RING_BYTES = 64 * KIB, RING_BLOCKS = 6, SECOND_CUT_WITHIN = 24 };
enum finding { NO_VOLUME, OLD_VOLUME, NEW_VOLUME };

struct job {
    struct file file;
    const struct history *old; /* NULL on a blank chip. */
    struct history new;
    struct flashing latest;
};

static int run(void *context, struct fixture *fixture)
{
    struct job *job = context;
    job->latest = file_flash(&job->file, fixture);
    return job->latest.status;
}

/* Demands that whatever mounts is one of the two volumes, whole. It ends with a power cut. */
static enum finding look(const struct job *job, struct mirror *mirror, struct tephra_mount_options options)
{
    struct fixture *fixture = &mirror->fixture;
    enum finding finding = NO_VOLUME;
    struct tephra *fs;
    fixture->options = options;
    if (keyed_mount(fixture, fixture->flash, &options, &fs, NULL) == 0) {
        struct model found = {0};
        struct tephra_error error;
        fixture->fs = fs;
        require(fixture, model_load(&found, fs, &error) == 0, "what mounts cannot be read: %s", error.text);
        finding = job->new.count > 0 && history_allows(&job->new, &found) ? NEW_VOLUME : OLD_VOLUME;
        require(fixture, finding == NEW_VOLUME || (job->old && history_allows(job->old, &found)),
                "a %s mount shows %zu files, and they are neither the old volume nor the new",
                options.salvage     ? "salvaging"
                : options.read_only ? "read-only"
                                    : "read-write",
                found.count);
        model_free(&found);
    }
    /* What the flash has left half done must not undo what is written afterwards. */
    if (finding != NO_VOLUME && !options.read_only) {
        mirror_adopt(mirror, finding == NEW_VOLUME ? &job->new : job->old);
        mirror_create(mirror, "later", S_IFREG);
        mirror_sync(mirror);
        mirror_cut_power(mirror);
    }
    fixture_cut_power(fixture);
    return finding;
}

static enum finding look_at_copy(const struct job *job, const struct fixture *fixture,
                                 struct tephra_mount_options options)
{
    struct mirror copy;
    mirror_branch(&copy, fixture, fixture->chip);
    const enum finding finding = look(job, &copy, options);
    if (options.read_only && !options.salvage)
        look(job, &copy, options); /* Torn cells may read otherwise the second time. */
    mirror_finish(&copy);
    return finding;
}

static void look_after_repair(const struct job *job, const struct fixture *fixture, bool rebuild)
{
    struct mirror copy;
    mirror_branch(&copy, fixture, fixture->chip);
    fixture_note(&copy.fixture, "after fsck %s", rebuild ? "--rebuild" : "-y");
    const struct tephra_check_options options = {.repair = TEPHRA_REPAIR_ALL, .rebuild = rebuild};
    struct tephra_check_totals totals;
    (void)keyed_check(&copy.fixture, copy.fixture.flash, &options, &totals, NULL);
    fixture_cut_power(&copy.fixture);
    look(job, &copy, (struct tephra_mount_options){.read_only = true});
    mirror_finish(&copy);
}

static void judge(void *context, struct fixture *fixture, struct outcome outcome)
{
    const struct tephra_mount_options read_only = {.read_only = true};
    struct job *job = context;
    struct dice dice = {fixture->trial.seed ^ fixture->trial.only << 20};
    require(fixture, outcome.interrupted || outcome.status == 0, "the flash failed: %s",
            job->latest.error.text);
    const enum finding finding = look_at_copy(job, fixture, read_only);
    require(fixture, outcome.status < 0 || finding == NEW_VOLUME,
            "the flash succeeded, and left no new volume");
    look_at_copy(job, fixture, (struct tephra_mount_options){.read_only = true, .salvage = true});
    /* A chip that has lost many of its few blocks cannot be asked for more. */
    if (outcome.worn && job->latest.warnings > 1)
        return;
    look_at_copy(job, fixture, (struct tephra_mount_options){0});
    look_after_repair(job, fixture, dice_one_in(&dice, 2));

    if (dice_one_in(&dice, 2)) {
        const uint32_t after = dice_below(&dice, SECOND_CUT_WITHIN);
        fixture_note(fixture, "after a second flash was cut at %u", (unsigned)after);
        chip_arm_cut(fixture->chip, after, CHIP_TEAR_RANDOM);
        run(job, fixture);
        fixture_cut_power(fixture);
        look_at_copy(job, fixture, read_only);
    }
    fixture_note(fixture, "after flashing again");
    require(fixture, run(job, fixture) == 0, "it failed: %s", job->latest.error.text);
    fixture_cut_power(fixture);
    demand_readable(fixture, &job->new);
    demand_clean_check(fixture);
}

/* Makes the file from a volume that is on the unit now. */
static void take_file(struct job *job, struct mirror *unit, bool is_trimmed)
{
    job->file = file_dump(&unit->fixture, false);
    if (is_trimmed)
        file_trim(&unit->fixture, &job->file);
    history_restart(&job->new, &unit->model);
}

/* An image for a smaller NOR may have smaller blocks. */
static void init_source(struct mirror *source, const struct trial *trial, bool is_smaller, struct dice *dice)
{
    struct trial own = *trial;
    own.chip = is_smaller ? TINY_NOR : trial->chip;
    unit_init(source, &own, dice);
    source->fixture.trial = *trial;
}

static void flash_smaller_image(struct mirror *unit, const uint8_t uuid[16], struct dice *dice)
{
    struct mirror source;
    init_source(&source, &unit->fixture.trial, true, dice);
    unit_build_image(&source, uuid, dice);
    const struct file file = file_dump(&source.fixture, false);
    require(&unit->fixture, file_flash(&file, &unit->fixture).status == 0, "a small image cannot be flashed");
    file_close(&file);
    mirror_finish(&source);
}

static bool takes_smaller_images(const struct trial *trial)
{
    return strcmp(trial->chip, WIDE_BLOCK_NOR) == 0;
}

/* Puts on the chip what is to be overwritten, and returns the words for it. */
static const char *make_old_volume(struct mirror *unit, const uint8_t uuid[16], struct dice *dice)
{
    if (takes_smaller_images(&unit->fixture.trial) && dice_one_in(dice, 2)) {
        flash_smaller_image(unit, uuid, dice);
        unit_use(unit, dice);
        return "a used image with smaller blocks";
    }
    if (dice_one_in(dice, 2)) {
        unit_format(unit, uuid, dice);
        return "a formatted volume";
    }
    unit_build_image(unit, uuid, dice);
    if (dice_one_in(dice, 3))
        return "an image";
    unit_use(unit, dice);
    return "a used image";
}

static uint64_t interrupt(struct job *job, struct mirror *target, struct tool tool, enum interruption how)
{
    const struct fixture *fixture = &target->fixture;
    const struct tephra_geometry *geometry = &fixture->flash->geometry;
    const uint32_t ring_units =
        geometry->type == TEPHRA_NOR ? RING_BYTES / geometry->block_size + 1 : RING_BLOCKS;
    tool.context = job;
    tool.runs = RUNS / MAX(1, fixture->trial.odds);
    const uint64_t runs = interrupt_tool(fixture, ring_units, &tool, how);
    file_close(&job->file);
    history_free(&job->new);
    mirror_finish(target);
    return runs;
}

static uint64_t stop_flash(const struct trial *trial, enum interruption how)
{
    struct dice dice = {trial->seed};
    struct mirror source, target;
    struct job job = {.old = &target.history};
    uint8_t uuid[16] = {1};
    unit_init(&target, trial, &dice);
    const bool is_dump = dice_one_in(&dice, 2);
    if (is_dump && dice_one_in(&dice, 2)) {
        make_old_volume(&target, uuid, &dice);
        take_file(&job, &target, false);
        unit_use(&target, &dice);
        fixture_note(&target.fixture, "in flashing a dump back over its later self");
    } else {
        init_source(&source, trial, takes_smaller_images(trial) && !is_dump && dice_one_in(&dice, 2), &dice);
        (is_dump ? unit_format : unit_build_image)(&source, uuid, &dice);
        take_file(&job, &source, !is_dump && dice_one_in(&dice, 2));
        mirror_finish(&source);
        const bool is_blank = dice_one_in(&dice, 5), same_uuid = !dice_one_in(&dice, 3);
        uuid[1] = !same_uuid;
        job.old = is_blank ? NULL : job.old;
        const char *old = is_blank ? "a blank chip" : make_old_volume(&target, uuid, &dice);
        fixture_note(&target.fixture, "in flashing %s over %s%s",
                     is_dump ? "another chip's dump" : "an image", old,
                     same_uuid && !is_blank ? " with the same UUID" : "");
    }
    if (dice_one_in(&dice, 3))
        unit_fail_a_block(&target, &dice);

    return interrupt(&job, &target, (struct tool){.run = run, .judge = judge}, how);
}

uint64_t cut_flash(const struct trial *trial)
{
    return stop_flash(trial, BY_CUTS);
}

uint64_t fail_flash(const struct trial *trial)
{
    return stop_flash(trial, BY_FAILURES);
}

/* What a repair makes of the old volume's remains is no concern here, as they are meant to be left. */
static void judge_overwrite(void *context, struct fixture *fixture, struct outcome outcome)
{
    const enum finding finding =
        look_at_copy(context, fixture, (struct tephra_mount_options){.read_only = true});
    require(fixture, outcome.interrupted || (outcome.status == 0 && finding == NO_VOLUME),
            "the old volume is still there");
}

uint64_t cut_overwrite(const struct trial *trial)
{
    static const uint8_t uuid[16] = {1};
    struct dice dice = {trial->seed};
    struct mirror target;
    unit_init(&target, trial, &dice);
    fixture_note(&target.fixture, "in flashing a few bytes over %s", make_old_volume(&target, uuid, &dice));
    const uint32_t length = dice_length(&dice, 20 * KIB);
    const struct bytes bytes = {texture_make(TEXTURE_NOISE, trial->seed, length), length};
    struct job job = {.file = file_of(&target.fixture, bytes), .old = &target.history};
    job.file.is_forced = true;
    free(bytes.data);
    return interrupt(&job, &target, (struct tool){.run = run, .judge = judge_overwrite}, BY_CUTS);
}
