/* Checking a volume that is not mounted. */
#include "fs/check/report.h"
#include "hal/error.h"

int tephra_check(struct tephra_flash *flash, const struct tephra_host *host,
                 const struct tephra_check_options *options, struct tephra_check_totals *totals,
                 struct tephra_error *error)
{
    static const struct tephra_check_options defaults = {0};
    if (!options)
        options = &defaults;
    struct census census = {.progress = options->progress, .context = options->context};
    int status =
        tephra_mount(flash, host, &(struct tephra_mount_options){.read_only = true}, &census.fs, error);
    if (status < 0)
        return status;
    status = census_take(&census);
    *totals = census.totals;
    totals->problems = census.findings.count;
    for (size_t i = 0; i < census.findings.count && status == 0 && options->report; i++) {
        struct description description;
        status = report_describe(&census, &census.findings.items[i], &description);
        if (status == 0)
            options->report(options->context, &description.problem);
    }
    census_destroy(&census);
    tephra_abandon(census.fs);
    return status < 0 ? fail(error, status, "%s", flash_strerror(status)) : 0;
}
