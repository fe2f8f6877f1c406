/* Some real runs of the user's command, and the stretch of them that stands for all later ones. */
#ifndef FORECAST_SAMPLE_H
#define FORECAST_SAMPLE_H

#include "tools/ctl/trial/recording.h"
#include "tools/ctl/trial/shell.h"

struct run {
    uint64_t start, end; /* By clock_system. */
    const struct call *calls, *calls_end;
    uint64_t used; /* Bytes of the volume afterwards, as df counts them. */
};

/* The *cycle* is the runs from `first` up to `end`. It leaves out the command's setting up, and begins and
 * ends with the volume as nearly alike as can be found, so that it holds whole rounds of a rotating log.
 * It never stops short of a run that writes far more than all before it, which may be rare work. */
struct sample {
    struct recording recording;
    struct run *runs;
    size_t count;
    size_t first, end;
    uint64_t peak; /* The most that is used after any run up to the cycle's end. */
    double growth; /* Bytes that a run of the cycle leaves behind, on average. */
};

/* Repeats the command on a mount that records to `path`, for about so many nanoseconds, or twice that
 * if it is slow, and at least a few times. Returns false after complaining. */
bool sample_take(struct sample *sample, const struct trial_mount *mount, const char *path,
                 const struct shell_command *command, uint64_t nanoseconds);
void sample_free(struct sample *sample);

static inline const struct call *cycle_begin(const struct sample *sample)
{
    return sample->runs[sample->first].calls;
}

static inline const struct call *cycle_end(const struct sample *sample)
{
    return sample->runs[sample->end - 1].calls_end;
}

#endif
