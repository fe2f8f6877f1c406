/* Checking an unmounted volume: take a census, report and repair what it finds, and repeat until clean. */
#include "fs/check/ledger.h"
#include "fs/check/repair.h"
#include "fs/check/report.h"
#include "fs/check/rescue.h"
#include "fs/check/verify.h"
#include "fs/format/keys.h"

enum { REPAIRS_MAX = 8, REBUILDS_MAX = 6 };

struct check {
    struct tephra_flash *flash;
    struct host host;
    const struct tephra_check_options *options;
    struct tephra_check_totals *totals;
    struct tephra_error *error;

    struct rescue rescue;
    struct census census;
    struct ledger ledger;
    int failure; /* What has turned the volume read-only in the last repair, or 0. */
};

static void drop_volume(struct check *check)
{
    if (check->census.fs)
        census_destroy(&check->census);
    tephra_abandon(check->census.fs);
    check->census = (struct census){0};
}

static int mount_and_count(struct check *check, bool rebuild)
{
    check->rescue.rebuild = rebuild;
    const int status = rescue_mount(&check->rescue, check->flash, &check->host,
                                    &(struct tephra_mount_options){0}, check->error);
    if (status != 0 || !ensure(&check->host, check->rescue.fs))
        return status != 0 ? status : -ENOTRECOVERABLE;
    check->census = (struct census){.fs = check->rescue.fs,
                                    .mends = true,
                                    .progress = check->options->progress,
                                    .context = check->options->context};
    return status_describe(check->error, census_take(&check->census));
}

static int examine(struct check *check, bool rebuild)
{
    int status = mount_and_count(check, rebuild);
    /* A rebuild too may meet a node that has read well a moment before. */
    for (unsigned tries = 0;
         tries < REBUILDS_MAX && (status == -EUCLEAN || (status == 0 && check->census.index_damaged));
         tries++) {
        drop_volume(check);
        status = mount_and_count(check, true);
        check->rescue.trouble = "a node of the index is damaged";
    }
    if (status == -EUCLEAN || (status == 0 && check->census.index_damaged))
        return fail(check->error, -EIO,
                    "nodes of the index read differently each time: is the flash failing?");
    check->totals->files = check->census.totals.files;
    check->totals->directories = check->census.totals.directories;
    check->totals->data_bytes = check->census.totals.data_bytes;
    return status;
}

static bool changes_are_lost(const struct rescue *rescue)
{
    return rescue->end_lost || rescue->losses.frames;
}

static bool has_problems(const struct check *check)
{
    return check->rescue.trouble || changes_are_lost(&check->rescue) || check->rescue.losses.summary ||
           check->census.findings.count > 0;
}

/* Whether the index is one that no anchor vouches for, on a volume where that matters. */
static bool is_unauthenticated(const struct check *check)
{
    return host_keys(&check->host) && check->rescue.outcome == RESCUE_REBUILT;
}

/* Even a harmless repair moves records, and could spoil what a later repair would have saved. So a safe
 * repair goes ahead only if every fault is harmless. */
static bool may_repair(const struct check *check)
{
    if (check->census.fs->state->locked)
        return false;
    if (check->options->repair != TEPHRA_REPAIR_SAFE)
        return check->options->repair == TEPHRA_REPAIR_ALL;
    const struct rescue *rescue = &check->rescue;
    bool harmless = !is_unauthenticated(check) && !changes_are_lost(rescue) && !rescue->losses.leaves &&
                    !rescue->losses.summary;
    for (size_t i = 0; i < check->census.findings.count; i++)
        harmless &= fault_is_harmless(check->census.findings.items[i].fault);
    return harmless;
}

static void tell(const struct check *check, const struct tephra_problem *problem)
{
    check->totals->problems++;
    check->totals->repaired += problem->repaired;
    if (check->options->report)
        check->options->report(check->options->context, problem);
}

enum fate { TO_BE_LEFT, TO_BE_REPAIRED, LEFT_BY_REPAIR };

static int note(struct check *check, const struct tephra_problem *problem, const struct finding *finding,
                enum fate fate)
{
    if (fate == TO_BE_REPAIRED)
        return ledger_add(&check->ledger, problem, finding);
    if (fate == LEFT_BY_REPAIR)
        return ledger_add_remaining(&check->ledger, problem);
    tell(check, problem);
    return 0;
}

static int note_all(struct check *check, enum fate fate)
{
    const struct rescue *rescue = &check->rescue;
    const char *const of_volume[] = {
        rescue->trouble,
        changes_are_lost(rescue) ? RESCUE_CHANGES_LOST : NULL,
        rescue->losses.summary ? "no checkpoint is left, so the label and the lifetime totals are lost"
                               : NULL,
    };
    int status = 0;
    for (size_t i = 0; i < sizeof of_volume / sizeof *of_volume && status == 0; i++)
        if (of_volume[i])
            status = note(check, &(struct tephra_problem){.text = of_volume[i]}, NULL, fate);
    for (size_t i = 0; i < check->census.findings.count && status == 0; i++) {
        const struct finding *finding = &check->census.findings.items[i];
        struct description description;
        status = report_describe(&check->census, finding, &description);
        if (status == 0)
            status = note(check, &description.problem, finding, fate);
    }
    check->ledger.earlier = check->ledger.lines.count;
    return status_describe(check->error, status);
}

static int check_writable(const struct check *check, struct tephra_error *error)
{
    const int status = refuse_unknown_features(&check->census.fs->state->identity->features, true, error);
    if (status < 0 || check->flash->read_only)
        return status < 0 ? status : status_describe(error, -EROFS);
    if (check->rescue.mostly_garbled)
        return fail(
            error, -EMEDIUMTYPE,
            "nothing was written: most blocks do not start with a header, as in a dump with spare bytes, "
            "or one that was read with another geometry");
    return 0;
}

static int repair(struct check *check)
{
    struct tephra *fs = check->census.fs;
    fs->host.quiet = false;
    int status = repair_volume(&check->census);
    check->failure = fs->state->failure;
    if (status == 0) {
        census_destroy(&check->census);
        check->census = (struct census){0};
        status = tephra_unmount(fs);
    }
    drop_volume(check);
    if (status >= 0)
        return 0;
    return fail(check->error, status, "the repair stopped, and may be run again: %s",
                check->failure      ? store_failure_text(check->failure)
                : status == -ENOSPC ? "no room is left to write in"
                                    : status_text(status));
}

static int repair_until_clean(struct check *check)
{
    for (unsigned round = 0; round < REPAIRS_MAX && may_repair(check); round++) {
        int status = note_all(check, TO_BE_REPAIRED);
        if (status == 0)
            status = repair(check);
        if (status == 0)
            status = examine(check, false);
        if (status != 0 || !has_problems(check))
            return status;
    }
    return note_all(check, LEFT_BY_REPAIR);
}

/* Only a census that no longer finds a problem shows that it is repaired. */
static int repair_and_tell(struct check *check)
{
    /* Say so now: the repair removes the evidence, and a cut could keep the final report from being made. */
    if (changes_are_lost(&check->rescue))
        host_log(&check->host, TEPHRA_NOTICE, "about to repair a volume that has lost some of its changes");
    const int status = repair_until_clean(check);
    for (size_t i = 0; i < check->ledger.lines.count; i++) {
        const struct ledger_line *line = &check->ledger.lines.items[i];
        tell(check, &(struct tephra_problem){line->path, line->text, status == 0 && !line->remains});
    }
    return status;
}

/* A rebuild that was asked for, and not needed, must not be worse than the index that it would replace. */
static int refuse_harmful_rebuild(struct check *check)
{
    drop_volume(check);
    int status = examine(check, false);
    if (status == 0 && !has_problems(check))
        return fail(check->error, -EIO,
                    "nothing was written: the volume is sound as it is, and a rebuild would lose part of it");
    drop_volume(check);
    return status < 0 ? status : examine(check, true);
}

/* After a cut, later mounts are sure to find what was checked only once the log is closed. A volume that
 * cannot be written to any more is left as it is, and that is no error. */
static int close_cut_log(struct check *check)
{
    if (check_writable(check, NULL) < 0)
        return 0;
    const int status = repair(check);
    const int cause = check->failure ? check->failure : status;
    return cause == -ENOSPC || cause == -ENXIO || cause == -ERESTART || cause == -EROFS ? 0 : status;
}

/* A snapshot that is marked as damaged is no longer a problem, or no boot would get past it. */
static void tell_known_damage(const struct check *check)
{
    const struct common *common = check->census.common;
    for (size_t i = 0; common && i < common->known.count; i++) {
        const struct tephra_problem problem = finding_as_told(&common->known.items[i]);
        host_log(&check->host, TEPHRA_NOTICE, "in a snapshot that is marked as damaged, %.120s: %s",
                 problem.path, problem.text);
    }
    if (common && common->damage_ahead)
        host_log(
            &check->host, TEPHRA_WARNING,
            "the next mount goes back to a damaged snapshot: confirm the update or cancel the rollback to "
            "keep the present tree, or else check the volume again after that mount");
}

static int check_and_repair(struct check *check)
{
    const struct tephra_check_options *options = check->options;
    int status = examine(check, options->rebuild);
    if (status != 0)
        return status;
    if (check->census.fs->state->torn)
        host_log(&check->host, TEPHRA_NOTICE, "%s", LOG_ENDS_TORN);
    if (is_unauthenticated(check))
        host_log(&check->host, TEPHRA_WARNING, "%s", RESCUE_NOT_AUTHENTIC);
    tell_known_damage(check);
    if (!may_repair(check))
        return note_all(check, TO_BE_LEFT);
    if (!has_problems(check) && !options->rebuild)
        return check->census.fs->state->was_cut ? close_cut_log(check) : 0;
    if (options->rebuild && !check->rescue.trouble && has_problems(check))
        status = refuse_harmful_rebuild(check);
    if (status == 0)
        status = check_writable(check, check->error);
    return status != 0 ? status : repair_and_tell(check);
}

int tephra_check_keyed(struct tephra_flash *flash, const struct tephra_host *host,
                       const struct tephra_check_options *options, const struct tephra_key *key,
                       struct tephra_check_totals *totals, struct tephra_error *error)
{
    static const struct tephra_check_options defaults = {0};
    struct check check = {.flash = flash,
                          .host = {.calls = *host},
                          .options = options ? options : &defaults,
                          .totals = totals,
                          .error = error};
    check.ledger.host = &check.host;
    *totals = (struct tephra_check_totals){0};
    int status = keys_lend(&check.host, key, check.options->repair != TEPHRA_REPAIR_NONE, error);
    if (status == 0)
        status = check_and_repair(&check);
    drop_volume(&check);
    keys_take_back(&check.host);
    ledger_destroy(&check.ledger);
    return status_for_setup(status == -EUCLEAN ? -EIO : status);
}

int tephra_check(struct tephra_flash *flash, const struct tephra_host *host,
                 const struct tephra_check_options *options, struct tephra_check_totals *totals,
                 struct tephra_error *error)
{
    return tephra_check_keyed(flash, host, options, NULL, totals, error);
}
