/* tephractl forecast: records a command on one copy of a chip, and wears another with what it did. */
#include <stdlib.h>
#include <string.h>

#include "hal/size.h"
#include "tools/common/memory.h"
#include "tools/common/program.h"
#include "tools/common/timers.h"
#include "tools/ctl/commands.h"
#include "tools/ctl/sim/forecast/forecast.h"
#include "tools/ctl/trial/origin.h"
#include "tools/ctl/trial/workspace.h"

static const char usage[] =
    "Usage: tephractl forecast [OPTION...] --every SECONDS --run CMD\n"
    "Tells how long a chip lasts if CMD runs so often, which files wear it, and what would help.\n"
    "CMD runs many times under sh -c, in the root of a private mount.\n" ORIGIN_USAGE
    "  --fill PERCENT     add data that never changes, until the volume is this full\n"
    "  --endurance N      the erases that a block is rated for (default: the chip's)\n"
    "  -o OPTION,...      the mount's options, such as system, sync or compress=none\n"
    "  --commit SECONDS   the mount's commit interval (default 1; 0 for never)\n"
    "  --remount RUNS     unmount and mount again after so many runs, as a unit that switches off does\n"
    "  --time SECONDS     about how long the forecast may take (default 12)\n"
    "  --run-timeout SECONDS  give up if one run takes longer (default 60; 0 for no limit)\n"
    "  --json             print one JSON object\n" KEY_USAGE;

enum { DEFAULT_SECONDS = 12, DEFAULT_RUN_SECONDS = 60, RECORDING_ONE_IN = 3, SECONDS_MAX = 1000000000 };
#define CHILDREN_GRACE SECOND

struct request {
    struct origin origin;
    struct question question;
    const char *command, *mount_options;
    uint64_t run_limit;
    bool json;
};

/* These return 0, or EXIT_USAGE after complaining. */
static int parse_number(const char *option, const char *text, const char *unit, double least, double most,
                        double *number)
{
    char *end;
    *number = strtod(text, &end);
    if (end == text || (*end && strcmp(end, unit) != 0) || !(*number >= least && *number <= most))
        return usage_failure("%s: '%s' is not a number from %.10g to %.10g", option, text, least, most);
    return 0;
}

static int parse_time(const char *option, const char *text, double least, double most, uint64_t *nanoseconds)
{
    double seconds;
    const int status = parse_number(option, text, "s", least, most, &seconds);
    *nanoseconds = status == 0 ? (uint64_t)(seconds * SECOND) : 0;
    return status;
}

static int take_option(struct request *request, int option, const char *value)
{
    struct question *question = &request->question;
    switch (option) {
    case 'r':
        request->command = value;
        return 0;
    case 'o':
        if (request->mount_options)
            return usage_failure("-o is given twice");
        if (trial_setting(value, "commit="))
            return usage_failure("-o: give the commit interval as --commit SECONDS");
        request->mount_options = value;
        question->habits.compression = trial_compression(value);
        return 0;
    case 'l':
        return parse_time("--run-timeout", value, 0, SECONDS_MAX, &request->run_limit);
    case 'j':
        request->json = true;
        return 0;
    case 'e':
        return parse_time("--every", value, 0.0001, SECONDS_MAX, &question->habits.every);
    case 'c':
        return parse_time("--commit", value, 0, LONGEST_COMMIT_SECONDS, &question->habits.commit);
    case 'm':
        if (number_parse(value, &question->habits.runs_per_mount) < 0)
            return usage_failure("--remount: '%s' is not a number of runs", value);
        return 0;
    case 't':
        return parse_time("--time", value, 0.1, SECONDS_MAX, &question->time);
    case 'n':
        return lifetime_parse_endurance(value, &question->endurance);
    case 'f':
        return parse_number("--fill", value, "%", 0, 100, &question->fill_percent);
    default:
        return origin_take_option(&request->origin, option, value) ? 0 : EXIT_USAGE;
    }
}

static bool record(const struct request *request, const struct workspace *workspace, const char *chip,
                   const char *point, struct sample *sample)
{
    char *copy = string_format("%s/recorded", workspace->files),
         *path = string_format("%s/calls", workspace->files),
         *options = string_format("%s,commit=0", request->mount_options ? request->mount_options : "");
    struct trial_mount mount;
    bool is_taken = copy_sparse_file(chip, copy) && trial_mount_recording(&mount, copy, point, options, path);
    if (is_taken) {
        const struct shell_command command = {
            .text = request->command, .time_limit = request->run_limit, .grace = CHILDREN_GRACE};
        is_taken = sample_take(sample, &mount, path, &command, request->question.time / RECORDING_ONE_IN);
        trial_abandon(&mount);
    }
    (void)remove(copy);
    free(copy);
    free(path);
    free(options);
    return is_taken;
}

static int work(const struct workspace *workspace, void *context)
{
    const struct request *request = context;
    char *chip = string_format("%s/chip", workspace->files),
         *point = string_format("%s/run", workspace->mounts);
    const struct clock clock = clock_system();
    const uint64_t deadline = clock_now(&clock) + request->question.time;
    struct sample sample = {0};
    struct forecast forecast = {0};
    const bool is_made = origin_make(&request->origin, chip, point) &&
                         record(request, workspace, chip, point, &sample) &&
                         forecast_make(&forecast, &request->question, chip, &sample, deadline);
    const int status = is_made ? forecast_print(&forecast, &request->question, request->json) : EXIT_UNTESTED;
    shares_free(&forecast.shares);
    sample_free(&sample);
    free(chip);
    free(point);
    return finish_output(status);
}

int command_forecast(int argc, char **argv)
{
    static const struct option options[] = {ORIGIN_OPTIONS,
                                            {"run", required_argument, NULL, 'r'},
                                            {"every", required_argument, NULL, 'e'},
                                            {"fill", required_argument, NULL, 'f'},
                                            {"endurance", required_argument, NULL, 'n'},
                                            {"commit", required_argument, NULL, 'c'},
                                            {"remount", required_argument, NULL, 'm'},
                                            {"time", required_argument, NULL, 't'},
                                            {"run-timeout", required_argument, NULL, 'l'},
                                            {"json", no_argument, NULL, 'j'},
                                            {0}};
    struct request request = {.question.habits.commit = DEFAULT_COMMIT_INTERVAL,
                              .question.time = DEFAULT_SECONDS * SECOND,
                              .run_limit = DEFAULT_RUN_SECONDS * SECOND};
    for (int option;
         (option = next_keyed_option(argc, argv, "d:o:", options, usage, &request.origin.key)) != OPTION_END;)
        if (take_option(&request, option, optarg) != 0)
            return EXIT_USAGE;
    if (expect_operands(argc, argv, 0, 0, "") != 0 || origin_check(&request.origin) != 0)
        return EXIT_USAGE;
    if (!request.command || request.question.habits.every == 0)
        return usage_failure("%s is needed", request.command ? "--every SECONDS" : "--run CMD");
    return workspace_run(work, &request);
}
