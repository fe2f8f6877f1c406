/* tephractl crashtest: whether a program's files are sound after any power cut. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/common/memory.h"
#include "tools/common/program.h"
#include "tools/ctl/commands.h"
#include "tools/ctl/sim/crashtest/account.h"
#include "tools/ctl/sim/crashtest/json.h"
#include "tools/ctl/sim/crashtest/junit.h"

static int report(const struct crashtest *test)
{
    const struct crash_options *options = test->options;
    if (!options->json)
        account_print(test);
    else if (!json_print_results(test))
        return EXIT_UNTESTED;
    if (options->junit && !junit_write_results(options->junit, test))
        return EXIT_UNTESTED;
    return test->failures ? EXIT_FAILURE : EXIT_SUCCESS;
}

static int judge(struct crashtest *test)
{
    const struct crash_options *options = test->options;
    test->plan = plan_make(&test->recording, test->grain, options->parts);
    if (options->sample)
        plan_sample(&test->plan, (size_t)options->sample, options->seed);
    char *path = string_format("%s/verdicts", test->workspace->files);
    int status = EXIT_UNTESTED;
    if (verdicts_open(&test->verdicts, path, test->plan.count)) {
        if (crashtest_check(test))
            status = report(test);
        verdicts_close(&test->verdicts);
    }
    free(path);
    plan_free(&test->plan);
    return status;
}

static int test_in(const struct workspace *workspace, void *options)
{
    char *start = string_format("%s/start", workspace->files),
         *point = string_format("%s/mnt", workspace->mounts);
    struct crashtest test = {.options = options, .workspace = workspace, .start = start, .point = point};
    const int status = crashtest_record(&test) ? judge(&test) : EXIT_UNTESTED;
    recording_free(&test.recording);
    free(start);
    free(point);
    return status;
}

static bool prepare_to_keep(const char *directory)
{
    char *within = string_format("%s/.", directory);
    const bool works = (mkdir(directory, ACCESSPERMS) == 0 || errno == EEXIST) && access(within, W_OK) == 0;
    if (!works)
        complain("--keep: %s: %s", directory, strerror(errno));
    free(within);
    return works;
}

int command_crashtest(int argc, char **argv)
{
    struct crash_options options;
    if (crash_options_parse(argc, argv, &options) || (options.keep && !prepare_to_keep(options.keep)) ||
        (options.junit && !junit_write_untested(options.junit)))
        return EXIT_UNTESTED;
    return workspace_run(test_in, &options);
}
