/* The target that checks and repairs a damaged volume, and then holds the check to what it said. */
#include "fs/format/header.h"
#include "tests/fuzz/demand.h"
#include "tests/fuzz/targets.h"
#include "tests/fuzz/walk.h"

#include <errno.h>
#include <string.h>

enum { CHANGES = 12 };

/* The bits of a plan's mode. Half of the ways repair all, and one in four rebuilds. */
enum { REPAIR = 3, REBUILD = 0x0C };

struct outcome {
    const struct subject *subject;
    int status;
    struct tephra_check_totals totals;
    uint64_t reported;
    bool wrote;
};

static void count_problem(void *context, const struct tephra_problem *problem)
{
    struct outcome *outcome = context;
    outcome->reported++;
    demand(strlen(problem->text) > 0 && (!problem->path || strlen(problem->path) > 0),
           "a problem has no text");
    if (outcome->subject->trace)
        fprintf(stderr, "    %s %s: %s\n", problem->repaired ? "repaired" : "found",
                problem->path ? problem->path : "in the volume", problem->text);
}

static struct outcome check(struct subject *subject, enum tephra_repair repair, bool rebuild)
{
    static const char *const steps[2][TEPHRA_REPAIR_ALL + 1] = {
        {"fsck -n", "fsck -p", "fsck -y"}, {"fsck -n --rebuild", "fsck -p --rebuild", "fsck -y --rebuild"}};
    struct outcome outcome = {.subject = subject};
    const struct tephra_check_options options = {
        .repair = repair, .rebuild = rebuild, .context = &outcome, .report = count_problem};
    const uint32_t changes = subject->ram->changes;
    struct tephra_error error;
    error.text[0] = '\0';
    outcome.status = subject_check(subject, &options, &outcome.totals, &error);
    outcome.wrote = subject->ram->changes != changes;
    subject_note(subject, steps[rebuild][repair], outcome.status, &error);
    demand(outcome.status == 0 || error.text[0], "a check failed and did not say why");
    demand(outcome.reported == outcome.totals.problems,
           "a check did not report the problems that it counted");
    demand(repair != TEPHRA_REPAIR_NONE || !outcome.wrote, "a check that may not repair wrote");
    demand(!subject_is_locked(subject) || !outcome.wrote, "a check without the key wrote");
    return outcome;
}

static void demand_clean(struct subject *subject, const char *what)
{
    const struct outcome outcome = check(subject, TEPHRA_REPAIR_NONE, false);
    demand(outcome.status == 0 && outcome.totals.problems == 0, "%s does not check clean", what);
}

static bool has_retired_blocks(const struct subject *subject, const struct tephra_info *info)
{
    uint32_t marked = 0;
    for (uint32_t i = 0; i < subject->ram->flash.geometry.block_count; i++)
        marked += subject->ram->saved_units[i].bad;
    return info->bad_blocks > marked;
}

static int is_damaged_target(void *context, const struct tephra_snapshot *snapshot)
{
    (void)context;
    return snapshot->is_target && snapshot->damaged;
}

/* fsck only warns of that, while the rollback can still be called off. */
static bool goes_back_to_damage(struct subject *subject)
{
    const struct tephra_mount_request request = {
        sizeof request, {.read_only = true}, .role = TEPHRA_MOUNT_UPKEEP};
    struct tephra_update_status update = {.size = sizeof update};
    struct tephra *fs;
    if (subject_mount_as(subject, &request, &fs, NULL) != 0)
        return false;
    tephra_update_status(fs, &update);
    const bool is_due = update.will_be_undone || update.state == TEPHRA_UPDATE_READY;
    const bool damaged = (is_due && update.state != TEPHRA_UPDATE_ABORTED && update.old_tree_is_damaged) ||
                         tephra_snapshot_list(fs, false, is_damaged_target, NULL) > 0;
    tephra_abandon(fs);
    return damaged;
}

static int is_damaged(void *context, const struct tephra_snapshot *snapshot)
{
    (void)context;
    return snapshot->damaged;
}

static bool may_roll_back_to_damage(const struct subject *subject, struct tephra *fs)
{
    struct tephra_update_status update = {.size = sizeof update};
    tephra_update_status(fs, &update);
    return (subject->plan.settings & SET_SNAPSHOTS) &&
           (update.old_tree_is_damaged || tephra_snapshot_list(fs, false, is_damaged, NULL) > 0);
}

/* Only an unknown feature, bad blocks or the device may keep a sound volume from being written. */
static void demand_usable(struct subject *subject)
{
    if (goes_back_to_damage(subject))
        return;
    const bool writable = !subject->ram->flash.read_only && !ram_flash_is_failing(subject->ram);
    int status;
    struct tephra *fs =
        subject_mount(subject, (struct tephra_mount_options){.read_only = !writable}, &status);
    if (status == -EOPNOTSUPP)
        fs = subject_mount(subject, (struct tephra_mount_options){.read_only = true}, NULL);
    demand(fs, "a volume that checks clean does not mount");
    struct tephra_info info;
    tephra_info(fs, &info);
    demand(!info.read_only || !writable || (info.read_only_features & ~FEATURE_FILE_FLAGS) ||
               has_retired_blocks(subject, &info),
           "a volume that checks clean is read-only");

    struct walk walk;
    walk_list(&walk, subject, fs);
    walk_read(&walk);
    demand(walk.damage == 0, "a volume that checks clean has damage");
    if (info.read_only || !(subject->plan.settings & SET_THOROUGH)) {
        tephra_abandon(fs);
        return;
    }
    const bool stays_clean = !may_roll_back_to_damage(subject, fs);
    walk_change(&walk, CHANGES);
    demand(subject_note(subject, "unmount", tephra_unmount(fs), NULL) == 0,
           "a clean volume does not unmount");
    if (stays_clean)
        demand_clean(subject, "a clean volume that was then used");
}

static unsigned count_readable(struct subject *subject)
{
    subject_calm(subject);
    struct tephra *fs = subject_mount(subject, (struct tephra_mount_options){.salvage = true}, NULL);
    if (!fs)
        return 0;
    struct walk walk;
    walk_list(&walk, subject, fs);
    walk_read(&walk);
    tephra_abandon(fs);
    return walk.readable;
}

static bool are_unharmed(const struct subject *subject, enum part_kind kind)
{
    const struct part_list *parts = &subject->specimen->parts.all[kind];
    for (const struct part *part = parts->items; part < parts->items + parts->count; part++)
        if (memcmp(subject->ram->bytes + part->at, subject->ram->saved_bytes + part->at, part->length) != 0)
            return false;
    return true;
}

/* Few checks fail, so the volume as it was before is made again only for those. */
static void demand_no_loss(struct subject *subject, const struct plan *plan, bool rebuilt)
{
    /* A rebuild may bring newer records to light, with damage that only a finished repair mends. */
    if (rebuilt)
        check(subject, TEPHRA_REPAIR_ALL, false);
    const unsigned after = count_readable(subject);
    subject_prepare(subject, plan);
    /* Blind checksums confirm every guess at a lost header or head, and let tables tell of other files than
     * the index. A forged anchor can disown every block. */
    if (!(plan->settings & SET_REAL_CRC) &&
        (rebuilt || !are_unharmed(subject, PART_HEADER) || !are_unharmed(subject, PART_HEAD) ||
         !are_unharmed(subject, PART_ANCHOR)))
        return;
    const unsigned before = count_readable(subject);
    demand(after >= before, "a repair that failed left %u files readable, of %u", after, before);
}

static bool run(void *state, const uint8_t *bytes, size_t size)
{
    struct subject *subject = state;
    const struct plan plan = plan_parse(bytes, size);
    const enum tephra_repair repair =
        (plan.mode & REPAIR) == REPAIR ? TEPHRA_REPAIR_ALL : (enum tephra_repair)(plan.mode & REPAIR);
    const bool rebuild = (plan.mode & REBUILD) == REBUILD;
    subject_prepare(subject, &plan);
    const bool was_steady = !ram_flash_is_unsteady(subject->ram);
    const struct outcome outcome = check(subject, repair, rebuild);
    subject_calm(subject);

    const bool passed = outcome.status == 0 && outcome.totals.problems == outcome.totals.repaired;
    if (passed && !subject_is_locked(subject) && (outcome.wrote || !rebuild) &&
        !ram_flash_is_unsteady(subject->ram)) {
        /* If nothing was written, a second check would only repeat the first. */
        if (outcome.wrote || outcome.totals.problems > 0)
            demand_clean(subject, "a volume that was repaired");
        demand_usable(subject);
    } else if (!passed && outcome.wrote && was_steady) {
        demand_no_loss(subject, &plan, rebuild);
    }
    subject_finish(subject);
    return outcome.status == 0 && outcome.totals.problems == 0;
}

const struct target check_target = {"check", subject_start, run, subject_stop, plan_mutate};
