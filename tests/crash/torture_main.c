/* Runs the scenarios of scenarios.h: many, in several processes, or one again. */
#include "tests/crash/scenarios.h"

#include <getopt.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { MOST_JOBS = 256, MOST_SCENARIOS = 128, HUNG_SECONDS = 600, USAGE = 2 };

struct settings {
    uint64_t cuts, seconds, seed, jobs;
    const struct scenario *only; /* NULL for all. */
    enum past past;
    enum mix mix; /* Unless it is plain, every trial has it. */
    bool trace, keep_going, lanes, encrypt;
    bool all; /* Half of the trials are encrypted, and half of those that can have lanes do. */
};

/* A trial in a process of its own, so that even a crash can be named. It lies in shared memory. */
struct job {
    pid_t pid;
    size_t scenario;
    struct trial trial;
    uint64_t checked;
};

struct tally {
    uint64_t runs, checked, microseconds;
};

struct campaign {
    struct settings settings;
    struct job *jobs;
    struct tally tallies[MOST_SCENARIOS];
    uint64_t cuts, failures;
    time_t start;
};

static bool takes_mix(const struct scenario *scenario, enum mix mix)
{
    return mix == MIX_PLAIN || (mix == MIX_SNAPSHOTS ? scenario->snapshots : scenario->mixes);
}

static bool has_scenario(const struct settings *settings, const struct scenario *scenario)
{
    if (!takes_mix(scenario, settings->mix) || (scenario->needs_key && !settings->encrypt && !settings->all))
        return false;
    return settings->lanes ? scenario->lanes != WITHOUT_LANES
                           : settings->all || scenario->lanes != WITH_LANES;
}

/* The scenario that is furthest behind its share. Those that make no cuts run at a steady rate. */
static size_t choose_scenario(const struct campaign *campaign)
{
    const struct scenario *scenario;
    size_t best = SIZE_MAX;
    for (size_t i = 0; campaign->settings.only; i++)
        if (scenario_at(i) == campaign->settings.only)
            return i;
    for (size_t i = 0; (scenario = scenario_at(i)); i++) {
        const struct tally *tally = &campaign->tallies[i];
        if (!has_scenario(&campaign->settings, scenario))
            continue;
        if (scenario->share == 0 && tally->runs * scenario->period <= campaign->cuts)
            return i;
        if (best == SIZE_MAX ||
            (tally->checked + tally->runs) * scenario_at(best)->share <
                (campaign->tallies[best].checked + campaign->tallies[best].runs) * scenario->share)
            best = i;
    }
    return best;
}

/* Filling a ring with anchors costs as much as some hundreds of cuts, so that past gets few turns. */
static enum past choose_past(const struct scenario *scenario, uint64_t seed)
{
    static const enum past pasts[] = {PAST_NONE,        PAST_NONE,     PAST_NONE,    PAST_IMAGE,
                                      PAST_IMAGE,       PAST_FLASHED,  PAST_FLASHED, PAST_MANY_MOUNTS,
                                      PAST_MANY_MOUNTS, PAST_ONE_MOUNT};
    struct dice dice = {seed};
    const enum past past = pasts[dice_below(&dice, COUNT_OF(pasts))];
    if (past == PAST_ONE_MOUNT && (scenario->run == cut_sequence || scenario->run == cut_system_sequence) &&
        !dice_one_in(&dice, 16))
        return PAST_NONE;
    return scenario->pasts & 1U << past ? past : PAST_NONE;
}

/* Plain is twice as likely as any other. */
static enum mix choose_mix(const struct settings *settings, const struct scenario *scenario, uint64_t seed)
{
    static const enum mix mixes[] = {MIX_PLAIN, MIX_PLAIN, MIX_SYSTEM, MIX_FLAGS, MIX_SNAPSHOTS};
    struct dice dice = {~seed};
    if (settings->mix != MIX_PLAIN || !scenario->mixes)
        return settings->mix;
    return mixes[dice_below(&dice, COUNT_OF(mixes) - !scenario->snapshots)];
}

/* The last ones have too few lanes or blocks to write wide, and only erase ahead. */
static const char *choose_chip_with_lanes(const struct scenario *scenario, uint64_t turn)
{
    static const char *const roomy[] = {ROOMY_WIDE_NAND, "nor:size=2560K,block=16K,lanes=4",
                                        "mlc:size=4M,block=16K,page=512,pair-distance=3,lanes=4"};
    static const char *const chips[] = {WIDE_NAND,
                                        WIDE_MLC,
                                        WIDE_NOR,
                                        WIDE_SECTORED_NOR,
                                        ROOMY_WIDE_NAND,
                                        "mlc:size=4M,block=64K,page=512,pair-distance=6,lanes=3",
                                        TINY_NOR ",lanes=1,suspend",
                                        CRAMPED_NAND ",lanes=2",
                                        CRAMPED_MLC ",lanes=1"};
    enum { NARROW_CHIPS = 3 };
    if (scenario->run == cut_openings) /* Only on NOR does an opening erase two blocks at once. */
        return turn % 2 ? TINY_NOR ",lanes=4" : SINGLE_SECTOR_NOR ",lanes=2";
    if (scenario->run == cut_wide_cleaning)
        return roomy[turn % COUNT_OF(roomy)];
    return chips[turn % (COUNT_OF(chips) - (scenario->lanes == WITH_LANES ? NARROW_CHIPS : 0))];
}

/* A cut costs about as much as reading its volume three times, so the larger chips get few turns. */
static struct trial choose_trial(const struct campaign *campaign, size_t index)
{
    static const char *const small[] = {TINY_NOR, CRAMPED_NAND, CRAMPED_MLC};
    static const char *const large[] = {"nor:size=1M,block=4K",
                                        "nor:size=1M,block=64K",
                                        "nand:size=2M,block=64K,page=2K",
                                        SINGLE_SECTOR_NOR,
                                        "mlc:size=3M,block=128K,page=2K,pair-distance=6",
                                        LONG_BLOCK_MLC};
    /* A search of the ring makes so many cuts that a run has only one or two. The seed picks the first. */
    static const char *const rings[] = {SINGLE_SECTOR_NOR, CRAMPED_NAND, TINY_NOR};
    const struct scenario *scenario = scenario_at(index);
    uint64_t turn = campaign->tallies[index].runs;
    uint64_t round = turn / COUNT_OF(small);
    struct trial trial = {.scenario = scenario->name, .chip = small[turn % COUNT_OF(small)], .seed = round};
    struct dice dice = {(campaign->settings.seed * 1000000 + turn) * MOST_SCENARIOS + index};
    dice.state = dice_roll(&dice);
    const bool all = campaign->settings.all;
    const bool lanes = campaign->settings.lanes || scenario->lanes == WITH_LANES ||
                       (all && scenario->lanes == WITH_OR_WITHOUT_LANES && dice_one_in(&dice, 2));
    trial.encrypted = campaign->settings.encrypt || scenario->needs_key || (all && dice_one_in(&dice, 2));
    if (scenario->run == cut_sequence) {
        /* Up to two calls on each chip; longer sequences on one of them, and after any past. */
        if (round >= sequence_count(2)) {
            trial.seed = turn - (COUNT_OF(small) - 1) * sequence_count(2);
            trial.past = choose_past(scenario, trial.seed + campaign->settings.seed);
        }
        return trial;
    }
    if (scenario->run == cut_system_sequence) {
        trial.past = choose_past(scenario, turn + campaign->settings.seed);
        return trial;
    }
    trial.seed = campaign->settings.seed * 1000000 + turn;
    trial.past = choose_past(scenario, trial.seed * MOST_SCENARIOS + index);
    trial.mix = choose_mix(&campaign->settings, scenario, trial.seed * MOST_SCENARIOS + index);
    if (lanes)
        trial.chip = choose_chip_with_lanes(scenario, turn + index + campaign->settings.seed);
    else if (scenario->chip)
        trial.chip = scenario->chip;
    else if (scenario->run == cut_ring)
        trial.chip = rings[(turn + campaign->settings.seed) % COUNT_OF(rings)];
    else if (turn % 11 == 10)
        trial.chip = large[(turn / 11 + index + campaign->settings.seed) % COUNT_OF(large)];
    return trial;
}

static void start_job(struct campaign *campaign, struct job *job)
{
    size_t scenario = choose_scenario(campaign);
    *job = (struct job){.scenario = scenario, .trial = choose_trial(campaign, scenario)};
    campaign->tallies[scenario].runs++;
    fflush(stdout);
    pid_t pid = fork();
    if (pid == 0) {
        setrlimit(RLIMIT_CPU, &(struct rlimit){HUNG_SECONDS, HUNG_SECONDS});
        job->checked = scenario_at(scenario)->run(&job->trial);
        exit(EXIT_SUCCESS);
    }
    if (pid < 0) {
        perror("torture: fork");
        exit(EXIT_FAILURE);
    }
    job->pid = pid;
}

/* Returns false once no job is running. */
static bool finish_a_job(struct campaign *campaign)
{
    int status;
    struct rusage usage;
    pid_t pid = wait4(-1, &status, 0, &usage);
    if (pid < 0)
        return false;
    struct job *job = campaign->jobs;
    while (job->pid != pid)
        job++;
    job->pid = 0;
    if (status != 0) {
        campaign->failures++;
        printf("failed: ");
        trial_print(&job->trial, stdout);
    }
    campaign->tallies[job->scenario].checked += job->checked;
    campaign->tallies[job->scenario].microseconds +=
        (uint64_t)(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) * 1000000 +
        (uint64_t)(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec);
    if (scenario_at(job->scenario)->share || campaign->settings.only)
        campaign->cuts += job->checked;
    if (isatty(STDOUT_FILENO))
        printf("%" PRIu64 " cuts\r", campaign->cuts);
    return true;
}

static bool wants_more(const struct campaign *campaign)
{
    const struct settings *settings = &campaign->settings;
    return campaign->cuts < settings->cuts && (uint64_t)(time(NULL) - campaign->start) < settings->seconds &&
           (!campaign->failures || settings->keep_going);
}

static int run_campaign(const struct settings *settings)
{
    struct campaign campaign = {.settings = *settings, .start = time(NULL)};
    campaign.jobs =
        mmap(NULL, MOST_JOBS * sizeof(struct job), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (campaign.jobs == MAP_FAILED) {
        perror("torture: mmap");
        return EXIT_FAILURE;
    }
    do {
        for (size_t i = 0; i < settings->jobs && wants_more(&campaign); i++)
            if (!campaign.jobs[i].pid)
                start_job(&campaign, &campaign.jobs[i]);
    } while (finish_a_job(&campaign));

    printf("%-16s %8s %10s %12s\n", "scenario", "runs", "checked", "CPU seconds");
    for (size_t i = 0; scenario_at(i); i++) {
        const struct tally *tally = &campaign.tallies[i];
        if (tally->runs > 0)
            printf("%-16s %8" PRIu64 " %10" PRIu64 " %12.1f\n", scenario_at(i)->name, tally->runs,
                   tally->checked, (double)tally->microseconds / 1e6);
    }
    printf("%" PRIu64 " cuts in %.0f seconds; %" PRIu64 " runs failed\n", campaign.cuts,
           difftime(time(NULL), campaign.start), campaign.failures);
    return campaign.failures ? EXIT_FAILURE : EXIT_SUCCESS;
}

static _Noreturn void usage(void)
{
    fputs("usage: torture [--cuts N] [--seconds N] [--jobs N] [--seed N] [--keep-going] [--only SCENARIO]\n"
          "               [--mix MIX] [--lanes] [--encrypt] [--all]\n"
          "       torture [--trace] [--past PAST] [--mix MIX] [--encrypt] SCENARIO CHIP SEED [CUT]\n"
          "scenarios:",
          stderr);
    for (size_t i = 0; scenario_at(i); i++)
        fprintf(stderr, " %s", scenario_at(i)->name);
    fputs("\npasts:", stderr);
    for (enum past past = PAST_NONE; past < PASTS; past++)
        fprintf(stderr, " %s", past_name(past));
    fputs("\nmixes:", stderr);
    for (enum mix mix = MIX_PLAIN; mix < MIXES; mix++)
        fprintf(stderr, " %s", mix_name(mix));
    fputc('\n', stderr);
    exit(USAGE);
}

static uint64_t parse_number(const char *text)
{
    char *end;
    uint64_t number = strtoull(text, &end, 10);
    if (*text < '0' || *text > '9' || *end)
        usage();
    return number;
}

static int run_one(const struct settings *settings, int count, char *const *arguments)
{
    const struct scenario *scenario = scenario_find(arguments[0]);
    if (!scenario || count < 3 || count > 4)
        usage();
    const struct trial trial = {.scenario = scenario->name,
                                .chip = arguments[1],
                                .past = settings->past,
                                .mix = settings->mix,
                                .encrypted = settings->encrypt || scenario->needs_key,
                                .seed = parse_number(arguments[2]),
                                .only = count == 4 ? parse_number(arguments[3]) : 0,
                                .trace = settings->trace};
    printf("passed, with %" PRIu64 " %s\n", scenario->run(&trial), scenario->unit);
    return EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
    static const struct option options[] = {{"cuts", required_argument, NULL, 'c'},
                                            {"jobs", required_argument, NULL, 'j'},
                                            {"seed", required_argument, NULL, 's'},
                                            {"keep-going", no_argument, NULL, 'k'},
                                            {"seconds", required_argument, NULL, 'S'},
                                            {"trace", no_argument, NULL, 't'},
                                            {"only", required_argument, NULL, 'o'},
                                            {"past", required_argument, NULL, 'p'},
                                            {"mix", required_argument, NULL, 'm'},
                                            {"lanes", no_argument, NULL, 'l'},
                                            {"encrypt", no_argument, NULL, 'e'},
                                            {"all", no_argument, NULL, 'a'},
                                            {0}};
    struct settings settings = {.cuts = 1000000, .seconds = UINT64_MAX, .jobs = 1};
    for (int option; (option = getopt_long(argc, argv, "", options, NULL)) != -1;) {
        if (option == 'c')
            settings.cuts = parse_number(optarg);
        else if (option == 'S')
            settings.seconds = parse_number(optarg);
        else if (option == 'j')
            settings.jobs = parse_number(optarg);
        else if (option == 's')
            settings.seed = parse_number(optarg);
        else if (option == 'k')
            settings.keep_going = true;
        else if (option == 'l')
            settings.lanes = true;
        else if (option == 'e')
            settings.encrypt = true;
        else if (option == 'a')
            settings.all = true;
        else if (option == 't')
            settings.trace = true;
        else if (option == 'o' && scenario_find(optarg))
            settings.only = scenario_find(optarg);
        else if (!(option == 'p' && past_find(optarg, &settings.past)) &&
                 !(option == 'm' && mix_find(optarg, &settings.mix)))
            usage();
    }
    if (settings.jobs < 1 || settings.jobs > MOST_JOBS)
        usage();
    return optind < argc ? run_one(&settings, argc - optind, argv + optind) : run_campaign(&settings);
}
