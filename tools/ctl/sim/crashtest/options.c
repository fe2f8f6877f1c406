#include "tools/ctl/sim/crashtest/options.h"

#include <dirent.h>
#include <fnmatch.h>
#include <inttypes.h>
#include <sched.h>
#include <stdlib.h>

#include "hal/clock.h"
#include "hal/size.h"
#include "tools/common/contents/raw_file.h"
#include "tools/common/memory.h"
#include "tools/common/program.h"

static const char usage[] =
    "Usage: tephractl crashtest [OPTION...] --run CMD --check CMD\n"
    "Runs a program once, then checks every state in which a power cut could have left its files.\n"
    "Each CMD runs under 'sh -c', in the root of a mount of an emulated chip.\n\n" ORIGIN_USAGE
    "  --setup CMD        prepare the files; all that it does is synced\n"
    "  --run CMD          the program to test\n"
    "  --check CMD        fails if a state is wrong; its input is what --run may have printed by then\n"
    "  -o OPTION,...      mount options for --run, such as system or sync\n"
    "  --keep DIR         save each failing state as a chip\n"
    "  --json             report in JSON\n"
    "  --junit FILE       also write JUnit XML\n"
    "  --timeout SECONDS  fail a check that takes longer (default 10; 0 for no limit)\n"
    "  --run-timeout SECONDS  give up if --setup or --run takes longer (default: no limit)\n"
    "  -j, --jobs N       checks to run at once (default: one for each core)\n"
    "  --parts N          the most leading parts to try of one write (default 8)\n"
    "  --sample N         check at most so many states, spread over the run (default 10000; 0 for all)\n"
    "  --seed N           picks the sample\n" KEY_USAGE "\n"
    "Exits with 0 if all passed, 1 if some failed, and 2 if it could not test.\n";

enum { MOST_JOBS = 1024, MOST_PARTS = 1 << 20, MOST_SECONDS = 1000000 };
enum { SETUP = 256, RUN, CHECK, KEEP, JSON, JUNIT, TIMEOUT, RUN_TIMEOUT, PARTS, SAMPLE, SEED };

static int take_number(const char *name, uint64_t least, uint64_t most, uint64_t *number)
{
    if (number_parse(optarg, number) == 0 && *number >= least && *number <= most)
        return 0;
    return usage_failure("%s: '%s' is not a number from %" PRIu64 " to %" PRIu64, name, optarg, least, most);
}

static int take_seconds(const char *name, uint64_t *nanoseconds)
{
    char *end;
    const double seconds = strtod(optarg, &end);
    if (end == optarg || *end || !(seconds >= 0 && seconds <= MOST_SECONDS))
        return usage_failure("%s: '%s' is not from 0 to %d seconds", name, optarg, MOST_SECONDS);
    *nanoseconds = (uint64_t)(seconds * SECOND);
    return 0;
}

static int take_text(const char *name, const char **text)
{
    if (*text)
        return usage_failure("%s is given twice", name);
    *text = optarg;
    return 0;
}

static int take_option(int option, struct crash_options *options)
{
    switch (option) {
    case SETUP:
        return take_text("--setup", &options->setup);
    case RUN:
        return take_text("--run", &options->run);
    case CHECK:
        return take_text("--check", &options->check);
    case KEEP:
        return take_text("--keep", &options->keep);
    case JUNIT:
        return take_text("--junit", &options->junit);
    case 'o':
        return take_text("-o", &options->mount_options);
    case JSON:
        options->json = true;
        return 0;
    case TIMEOUT:
        return take_seconds("--timeout", &options->check_limit);
    case RUN_TIMEOUT:
        return take_seconds("--run-timeout", &options->run_limit);
    case 'j':
        return take_number("--jobs", 1, MOST_JOBS, &options->jobs);
    case PARTS:
        return take_number("--parts", 0, MOST_PARTS, &options->parts);
    case SAMPLE:
        return take_number("--sample", 0, UINT32_MAX, &options->sample);
    case SEED:
        return take_number("--seed", 0, UINT64_MAX, &options->seed);
    default:
        return origin_take_option(&options->origin, option, optarg) ? 0 : EXIT_USAGE;
    }
}

/* Whether --keep could write a state under a name that --from's file has. */
static bool keeps_over_origin(const struct crash_options *options)
{
    DIR *directory = opendir(options->keep);
    if (!directory)
        return false;
    bool does = false;
    for (const struct dirent *entry; !does && (entry = readdir(directory));) {
        char *path = string_format("%s/%s", options->keep, entry->d_name);
        does = fnmatch("state-*.chip", entry->d_name, 0) == 0 && names_one_file(options->origin.from, path);
        free(path);
    }
    (void)closedir(directory);
    return does;
}

static int spare_origin(const struct crash_options *options)
{
    const char *from = options->origin.from;
    if (from && options->junit && names_one_file(from, options->junit))
        return usage_failure("--junit would overwrite the file of --from");
    if (from && options->keep && keeps_over_origin(options))
        return usage_failure(
            "--keep could overwrite the file of --from; keep these states in another directory");
    return 0;
}

static uint64_t count_cores(void)
{
    cpu_set_t cores;
    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? (uint64_t)CPU_COUNT(&cores) : 1;
}

int crash_options_parse(int argc, char **argv, struct crash_options *options)
{
    static const struct option table[] = {ORIGIN_OPTIONS,
                                          {"setup", required_argument, NULL, SETUP},
                                          {"run", required_argument, NULL, RUN},
                                          {"check", required_argument, NULL, CHECK},
                                          {"keep", required_argument, NULL, KEEP},
                                          {"json", no_argument, NULL, JSON},
                                          {"junit", required_argument, NULL, JUNIT},
                                          {"timeout", required_argument, NULL, TIMEOUT},
                                          {"run-timeout", required_argument, NULL, RUN_TIMEOUT},
                                          {"jobs", required_argument, NULL, 'j'},
                                          {"parts", required_argument, NULL, PARTS},
                                          {"sample", required_argument, NULL, SAMPLE},
                                          {"seed", required_argument, NULL, SEED},
                                          {0}};
    *options = (struct crash_options){
        .check_limit = 10 * SECOND, .jobs = count_cores(), .parts = 8, .sample = 10000};
    for (int option; (option = next_keyed_option(argc, argv, "d:j:o:", table, usage, &options->origin.key)) !=
                     OPTION_END;)
        if (take_option(option, options))
            return EXIT_USAGE;
    if (optind < argc)
        return usage_failure("'%s' is not an option; put each CMD in quotes", argv[optind]);
    if (!options->run || !*options->run || !options->check || !*options->check)
        return usage_failure("it needs both --run CMD and --check CMD");
    return origin_check(&options->origin) ? EXIT_USAGE : spare_origin(options);
}

char *kept_chip_path(const struct crash_options *options, uint64_t state_number)
{
    return string_format("%s/state-%" PRIu64 ".chip", options->keep ? options->keep : "DIR", state_number);
}
