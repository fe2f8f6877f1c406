/* A format that is cut or meets a failure: on a blank chip, and over a used volume with the same UUID or
 * another. For some seeds it fills the new volume too, as mkfs does from a tree.
 *
 * It leaves the old volume whole, the new one whole, or nothing that mounts. A check that finds no problem
 * agrees. Another format then works, and not even a rebuild brings anything older back. */
#include "tests/crash/aftermath.h"
#include "tests/crash/interruption.h"
#include "tests/crash/scenarios.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { RUNS = 100, FILE_RECORDS = 3, FILE_BYTES = 58 };
enum finding { NO_VOLUME, OLD_VOLUME, NEW_VOLUME };

static const char new_label[] = "new";

struct format {
    struct tephra_format_options options;
    uint8_t uuid[16];
    uint32_t files, file_size;
    const struct history *old; /* NULL on a blank chip. */
    struct history new;        /* What the undisturbed run made. */
};

static int add_file(struct tephra *fs, uint32_t number, uint32_t size)
{
    char name[16];
    snprintf(name, sizeof name, "new%u", (unsigned)number);
    struct tephra_stat stat;
    const int status =
        tephra_create(fs, TEPHRA_ROOT, name, &(struct tephra_new_file){.mode = S_IFREG}, &stat);
    if (status < 0)
        return status;
    uint8_t *bytes = texture_make(TEXTURE_NOISE, number, size);
    const int64_t written = tephra_write(fs, stat.ino, 0, bytes, size);
    free(bytes);
    return written == size ? 0 : written < 0 ? (int)written : -EIO;
}

static int run(void *context, struct fixture *fixture)
{
    const struct format *format = context;
    if (format->files == 0)
        return keyed_format(fixture, &format->options, NULL);
    struct tephra *fs;
    int status = keyed_build(fixture, &format->options, &fs, NULL);
    if (status < 0)
        return status;
    for (uint32_t i = 0; i < format->files && status == 0; i++)
        status = add_file(fs, i, format->file_size);
    if (status == 0)
        return tephra_unmount(fs);
    tephra_abandon(fs);
    return status;
}

/* Whatever the format has left half erased must not undo what is written afterwards. */
static void demand_it_keeps_a_file(struct mirror *mirror)
{
    fixture_note(&mirror->fixture, "after a file was added to it");
    mirror_create(mirror, "later", S_IFREG);
    mirror_sync(mirror);
    mirror_cut_power(mirror);
    mirror_cut_power(mirror);
}

/* Demands that whatever mounts is one of the two volumes, whole. It ends with a power cut. */
static enum finding look(const struct format *format, struct mirror *mirror, bool read_only)
{
    struct fixture *fixture = &mirror->fixture;
    struct tephra_error error = {""};
    struct tephra *fs;
    fixture->options.read_only = read_only;
    const int status = keyed_mount(fixture, fixture->flash, &fixture->options, &fs, &error);
    enum finding finding = NO_VOLUME;
    if (status == 0) {
        fixture->fs = fs;
        finding = strcmp(fixture_info(fixture).label, new_label) == 0 ? NEW_VOLUME : OLD_VOLUME;
        fixture_note(fixture, "when a %s mount had found the %s volume",
                     read_only ? "read-only" : "read-write", finding == NEW_VOLUME ? "new" : "old");
        require(fixture, finding == NEW_VOLUME || format->old, "a volume has come from nowhere");
        mirror_adopt(mirror, finding == NEW_VOLUME ? &format->new : format->old);
        if (!read_only)
            demand_it_keeps_a_file(mirror);
    }
    require(fixture,
            status == 0 || status == -EMEDIUMTYPE || status == -EUCLEAN || status == -EBADMSG ||
                status == -EKEYREVOKED,
            "mount: %s", error.text);
    fixture_cut_power(fixture);
    return finding;
}

static void demand_check_agrees(const struct format *format, const struct fixture *fixture)
{
    struct mirror copy;
    mirror_branch(&copy, fixture, fixture->chip);
    fixture_note(&copy.fixture, "after fsck -y");
    const struct tephra_check_options options = {.repair = TEPHRA_REPAIR_ALL};
    struct tephra_check_totals totals;
    const int status = keyed_check(&copy.fixture, copy.fixture.flash, &options, &totals, NULL);
    if (status == 0 && totals.problems == 0)
        look(format, &copy, true);
    else if (status == 0 && totals.problems == totals.repaired)
        fixture_check(&copy.fixture);
    mirror_finish(&copy);
}

static void learn_new_volume(struct format *format, const struct fixture *fixture)
{
    struct mirror copy;
    mirror_branch(&copy, fixture, fixture->chip);
    copy.fixture.options.read_only = true;
    mirror_take_stock(&copy);
    require(fixture, copy.model.count == 1 + format->files, "the new volume has %zu files", copy.model.count);
    history_restart(&format->new, &copy.model);
    mirror_finish(&copy);
}

static void judge(void *context, struct fixture *fixture, struct outcome outcome)
{
    struct format *format = context;
    if (!outcome.interrupted) {
        require(fixture, outcome.status == 0, "the format failed");
        learn_new_volume(format, fixture);
    }
    if (!outcome.worn)
        demand_check_agrees(format, fixture);

    struct mirror copy;
    mirror_branch(&copy, fixture, fixture->chip);
    const enum finding first = look(format, &copy, true);
    require(fixture, outcome.status < 0 || first == NEW_VOLUME,
            "the format succeeded, and left no new volume");
    look(format, &copy, true);
    mirror_finish(&copy);
    if (outcome.worn)
        return;

    mirror_branch(&copy, fixture, fixture->chip);
    look(format, &copy, false);
    mirror_finish(&copy);

    fixture_note(fixture, "after another format");
    struct format again = *format;
    again.options.force = true;
    require(fixture, run(&again, fixture) == 0, "it failed");
    fixture_cut_power(fixture);
    demand_readable(fixture, &format->new);
    demand_rebuild_loses_nothing(fixture, &format->new);
}

static uint64_t stop_format(const struct trial *trial, enum interruption how)
{
    struct mirror mirror;
    struct fixture *fixture = &mirror.fixture, blank;
    struct dice dice = {trial->seed};
    struct workload workload = workload_make(trial->seed, 4 * KIB);
    mirror_start(&mirror, trial);
    mirror_run(&mirror, &workload, 60);
    if (dice_one_in(&dice, 2))
        mirror_age(&mirror, &workload, 1);
    mirror_sync(&mirror);
    const struct tephra_info info = fixture_info(fixture);
    const uint32_t ring_units = count_ring_units(fixture);
    if (dice_one_in(&dice, 2))
        fixture_unmount(fixture);
    fixture_cut_power(fixture);
    fixture_init(&blank, trial, NULL);

    const bool used = !dice_one_in(&dice, 6), same_uuid = dice_one_in(&dice, 2);
    struct format format = {
        .options = {.label = new_label, .uuid = format.uuid, .force = used, .image = dice_one_in(&dice, 4)},
        .file_size = dice_length(&dice, 2 * KIB),
        .old = used ? &mirror.history : NULL};
    if (dice_one_in(&dice, 2))
        format.files = dice_below(
            &dice, info.capacity / 2 /
                       (format.file_size + FILE_BYTES + FILE_RECORDS * fixture_record_charge(fixture)));
    memcpy(format.uuid, info.uuid, sizeof format.uuid);
    format.uuid[0] ^= !same_uuid;
    struct fixture *origin = used ? fixture : &blank;
    fixture_note(origin, "in mkfs%s with %u files, over %s", format.options.image ? " --image" : "",
                 (unsigned)format.files,
                 !used       ? "a blank chip"
                 : same_uuid ? "the same UUID"
                             : "another UUID");
    const uint64_t runs = interrupt_tool(origin, ring_units, &(struct tool){run, judge, &format, RUNS}, how);
    history_free(&format.new);
    fixture_finish(&blank);
    mirror_finish(&mirror);
    return runs;
}

uint64_t cut_format(const struct trial *trial)
{
    return stop_format(trial, BY_CUTS);
}

uint64_t fail_format(const struct trial *trial)
{
    return stop_format(trial, BY_FAILURES);
}
