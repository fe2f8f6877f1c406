/* Checking a volume that is not mounted: take a census, report it and repair it, until one finds nothing. */
#include "fs/check/repair.h"
#include "fs/check/report.h"
#include "fs/check/rescue.h"
#include "hal/error.h"

enum { REPAIRS_MAX = 8 };

struct check {
    struct tephra_flash *flash;
    const struct tephra_host *host;
    const struct tephra_check_options *options;
    struct tephra_check_totals *totals;
    struct tephra_error *error;

    struct rescue rescue;
    struct census census;
};

static void put_down(struct check *check)
{
    if (check->census.fs)
        census_destroy(&check->census);
    tephra_abandon(check->census.fs);
    check->census = (struct census){0};
}

static int mount_and_count(struct check *check, bool rebuild)
{
    check->rescue.rebuild = rebuild;
    const int status = rescue_mount(&check->rescue, check->flash, check->host,
                                    &(struct tephra_mount_options){0}, check->error);
    if (status != 0)
        return status;
    check->census = (struct census){.fs = check->rescue.fs,
                                    .overlay = check->rescue.fs->overlay,
                                    .progress = check->options->progress,
                                    .context = check->options->context};
    return fail_if(check->error, census_take(&check->census));
}

static int examine(struct check *check, bool rebuild)
{
    int status = mount_and_count(check, rebuild);
    if (status == 0 && check->census.index_damaged) {
        put_down(check);
        status = mount_and_count(check, true);
        check->rescue.trouble = "a node of the index is damaged";
    }
    if (status == 0 && check->census.index_damaged)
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

/* Even a harmless repair moves records about, and could spoil what a later one would have saved. So it is all
 * of them or none. */
static bool may_repair(const struct check *check)
{
    if (check->options->repair != TEPHRA_REPAIR_SAFE)
        return check->options->repair == TEPHRA_REPAIR_ALL;
    const struct rescue *rescue = &check->rescue;
    bool harmless = !changes_are_lost(rescue) && !rescue->losses.leaves && !rescue->losses.summary;
    for (size_t i = 0; i < check->census.findings.count; i++)
        harmless &= fault_is_harmless(check->census.findings.items[i].fault);
    return harmless;
}

static void tell(const struct check *check, struct tephra_problem problem, bool repaired)
{
    problem.repaired = repaired;
    check->totals->problems++;
    check->totals->repaired += repaired;
    if (check->options->report)
        check->options->report(check->options->context, &problem);
}

static int tell_all(struct check *check, bool repaired)
{
    const struct rescue *rescue = &check->rescue;
    const char *const of_volume[] = {
        rescue->trouble,
        changes_are_lost(rescue) ? RESCUE_CHANGES_LOST : NULL,
        rescue->losses.summary ? "no checkpoint is left, so the label and the lifetime totals are lost"
                               : NULL,
    };
    for (size_t i = 0; i < sizeof of_volume / sizeof *of_volume; i++)
        if (of_volume[i])
            tell(check, (struct tephra_problem){.text = of_volume[i]}, repaired);
    for (size_t i = 0; i < check->census.findings.count; i++) {
        struct description description;
        const int status = report_describe(&check->census, &check->census.findings.items[i], &description);
        if (status < 0)
            return fail_if(check->error, status);
        tell(check, description.problem, repaired);
    }
    return 0;
}

static int check_writable(const struct check *check)
{
    const uint32_t features = check->census.fs->store.journal.media.identity.features.read_only;
    if (features != 0)
        return fail(check->error, -EOPNOTSUPP,
                    "the volume has unknown features (%#x) that forbid a repair; use a newer tephrafs",
                    features);
    return check->flash->read_only ? fail_if(check->error, -EROFS) : 0;
}

static int repair(struct check *check)
{
    struct tephra *fs = check->census.fs;
    fs->store.host.log = check->host->log;
    int status = repair_volume(&check->census);
    if (status == 0) {
        census_destroy(&check->census);
        check->census = (struct census){0};
        status = tephra_unmount(fs);
    }
    put_down(check);
    if (status >= 0)
        return 0;
    return fail(check->error, status, "the repair stopped, and may be run again: %s",
                status == -ENOSPC ? "no room is left to write in" : flash_strerror(status));
}

/* What later censuses find follows from the first repair, so it is told only if it does not go away. */
static int repair_until_clean(struct check *check)
{
    for (unsigned round = 0; round < REPAIRS_MAX; round++) {
        int status = repair(check);
        if (status == 0)
            status = examine(check, false);
        if (status != 0 || !has_problems(check))
            return status;
        if (!may_repair(check))
            break;
    }
    return tell_all(check, false);
}

int tephra_check(struct tephra_flash *flash, const struct tephra_host *host,
                 const struct tephra_check_options *options, struct tephra_check_totals *totals,
                 struct tephra_error *error)
{
    static const struct tephra_check_options defaults = {0};
    struct check check = {flash, host, options ? options : &defaults, totals, error, {0}, {0}};
    *totals = (struct tephra_check_totals){0};
    int status = examine(&check, check.options->rebuild);
    const bool repairing =
        status == 0 && (has_problems(&check) || check.options->rebuild) && may_repair(&check);
    if (repairing)
        status = check_writable(&check);
    if (status == 0)
        status = tell_all(&check, repairing);
    if (status == 0 && repairing)
        status = repair_until_clean(&check);
    put_down(&check);
    return status;
}
