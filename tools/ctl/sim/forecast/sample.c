#include "tools/ctl/sim/forecast/sample.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

#include "hal/clock.h"
#include "hal/size.h"
#include "tools/common/memory.h"
#include "tools/common/program.h"
#include "tools/common/progress.h"

enum { RUNS_MIN = 3, RUNS_WANTED = 100, RUNS_MAX = 20000 };
#define RECORDING_MAX (256 * MIB)
#define USE_NOISE (4 * KIB) /* A difference in use that means nothing. */

static bool run_once(struct sample *sample, const struct trial_mount *mount,
                     const struct shell_command *command, uint64_t *free)
{
    const struct clock clock = clock_system();
    struct run run = {.start = clock_now(&clock)};
    struct shell_outcome outcome;
    if (!shell_run(mount, command, &outcome))
        return false;
    char name[sizeof "run 18446744073709551615 of --run"];
    (void)snprintf(name, sizeof name, "run %zu of --run", sample->count + 1);
    if (!shell_expect_success(name, &outcome))
        return false;
    if (outcome.left_children) {
        complain("%s left a process running; give a command that does one round of work and ends", name);
        return false;
    }
    struct statvfs space;
    if (statvfs(mount->point, &space) < 0) {
        complain("the mount has failed: %s", strerror(errno));
        return false;
    }
    run.end = clock_now(&clock);
    run.used = (uint64_t)(space.f_blocks - space.f_bfree) * space.f_frsize;
    *free = (uint64_t)space.f_bfree * space.f_frsize;
    sample->runs = array_extend(sample->runs, sample->count, sizeof run);
    sample->runs[sample->count++] = run;
    return true;
}

static uint64_t used_before(const struct sample *sample, size_t run)
{
    return sample->runs[run - 1].used;
}

/* Whether the command has done nothing but grow, and is about to meet the end of the volume. */
static bool is_filling_up(const struct sample *sample, uint64_t free)
{
    for (size_t i = 1; i < sample->count; i++)
        if (sample->runs[i].used + USE_NOISE < used_before(sample, i))
            return false;
    const uint64_t grown = used_before(sample, sample->count) - used_before(sample, 1);
    return (int64_t)grown > (int64_t)USE_NOISE && free < 2 * grown / (sample->count - 1) + grown / 64;
}

static bool is_large(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && (uint64_t)status.st_size > RECORDING_MAX;
}

static bool repeat(struct sample *sample, const struct trial_mount *mount, const char *path,
                   const struct shell_command *command, uint64_t nanoseconds)
{
    struct progress progress = progress_begin("Recording");
    for (uint64_t free; sample->count < RUNS_MAX;) {
        if (!run_once(sample, mount, command, &free))
            return false;
        const uint64_t spent = sample->runs[sample->count - 1].end - sample->runs[0].start;
        progress_update(&progress, MIN(spent, nanoseconds), nanoseconds);
        if (sample->count < RUNS_MIN)
            continue;
        if (is_filling_up(sample, free)) {
            sample->count = MAX(RUNS_MIN, sample->count / 8); /* The later runs had a volume too full. */
            break;
        }
        if (spent >= (sample->count < RUNS_WANTED ? 2 : 1) * nanoseconds || is_large(path))
            break;
    }
    progress_clear(&progress);
    return true;
}

static void share_out_calls(struct sample *sample)
{
    const struct recording *recording = &sample->recording;
    size_t next = 0;
    for (struct run *run = sample->runs; run < sample->runs + sample->count; run++) {
        run->calls = &recording->calls[next];
        while (next < recording->count && recording->calls[next].moment <= run->end)
            next++;
        run->calls_end = &recording->calls[next];
    }
}

static double growth_between(const struct sample *sample, size_t first, size_t end)
{
    return (double)used_before(sample, end) - (double)used_before(sample, first);
}

/* The last run that writes far more than any before it but the first, or 0. */
static size_t last_surprise(const struct sample *sample)
{
    size_t surprise = 0;
    uint64_t most = 0;
    for (size_t i = 1; i < sample->count; i++) {
        uint64_t written = 0;
        for (const struct call *call = sample->runs[i].calls; call < sample->runs[i].calls_end; call++)
            written += call->kind == CALL_WRITE ? call->length : 0;
        if (written > 2 * most + USE_NOISE)
            surprise = i;
        most = MAX(most, written);
    }
    return surprise;
}

static void choose_cycle(struct sample *sample)
{
    const size_t last_needed = MAX(2 * sample->count / 3, last_surprise(sample));
    double least = INFINITY;
    for (size_t first = 1; first <= sample->count / 3; first++)
        for (size_t end = sample->count; end > last_needed; end--) {
            const double misfit =
                (fabs(growth_between(sample, first, end)) + USE_NOISE) / (double)(end - first);
            if (misfit < least) {
                least = misfit;
                sample->first = first;
                sample->end = end;
            }
        }
    for (size_t run = 1; run <= sample->end; run++)
        sample->peak = MAX(sample->peak, used_before(sample, run));
    const double grown = growth_between(sample, sample->first, sample->end);
    sample->growth = grown > USE_NOISE ? grown / (double)(sample->end - sample->first) : 0;
}

bool sample_take(struct sample *sample, const struct trial_mount *mount, const char *path,
                 const struct shell_command *command, uint64_t nanoseconds)
{
    *sample = (struct sample){0};
    if (!repeat(sample, mount, path, command, nanoseconds) || !recording_load(&sample->recording, path))
        return false;
    struct recording *recording = &sample->recording;
    recording->calls =
        array_extend(recording->calls, recording->count, sizeof *recording->calls); /* Not NULL. */
    share_out_calls(sample);
    choose_cycle(sample);
    return true;
}

void sample_free(struct sample *sample)
{
    recording_free(&sample->recording);
    free(sample->runs);
}
