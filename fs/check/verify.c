/* Checking a volume that is mounted. */
#include "fs/check/report.h"

static int tell_first(struct census *census, struct tephra_error *error)
{
    struct description first;
    const int status = report_describe(census, &census->findings.items[0], &first);
    if (status < 0)
        return status;
    const char *path = first.problem.path;
    return fail(error, -EUCLEAN, "%.160s%s%s", path ? path : "", path ? ": " : "", first.problem.text);
}

int tephra_verify(struct tephra *fs, struct tephra_error *error)
{
    struct census census = {.fs = fs};
    int status = census_take(&census);
    if (status == 0 && census.findings.count > 0)
        status = tell_first(&census, error);
    census_destroy(&census);
    if (status == 0 || status == -EUCLEAN)
        return status;
    return fail(error, status == -ENOMEM ? status : -EIO, "%s", status_text(status));
}
