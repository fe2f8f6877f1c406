#include "tools/ctl/sim/forecast/forecast.h"

#include <math.h>
#include <stdlib.h>
#include <sys/param.h>

#include "tools/common/program.h"
#include "tools/common/timers.h"
#include "tools/ctl/sim/forecast/filler.h"

enum {
    TIME_PER_REMEDY_ONE_IN = 16,
    RARE_SYNC_RUNS = 10,
};
#define GAIN_MIN 1.1 /* Anything less may be the error of a rough measurement. */

/* The chip under test. */
struct bench {
    struct player player;
    struct filler filler;
    struct wear_map map;
    double capacity; /* As df counts it. */
};

static bool fill_volume(struct bench *bench, const struct question *question, struct forecast *forecast)
{
    const struct sample *sample = bench->player.sample;
    struct tephra *fs = bench->player.replay.volume.fs;
    struct tephra_statfs space;
    tephra_statfs(fs, &space);
    bench->capacity = (double)space.total_bytes;
    const double bytes = fmax(0, question->fill_percent / 100 * bench->capacity - (double)sample->peak);
    const double used = bytes + (double)sample->runs[0].used;
    forecast->fill = (bytes + (double)sample->peak) / bench->capacity;
    forecast->runs_until_full = sample->growth > 0 ? (bench->capacity - used) / sample->growth : INFINITY;
    return filler_add(&bench->filler, fs, (uint64_t)bytes);
}

static double unwritten(const struct filler *filler)
{
    return filler->is_written ? 0 : (double)filler->bytes;
}

/* Remedies are compared by what they would make of a new chip, since each finds this one more worn. */
static double life_when_new(const struct bench *bench, struct wear wear)
{
    struct wear_map map = bench->map;
    map.unwritten = unwritten(&bench->filler);
    return lifetime_of_new_chip(&map, wear).span;
}

struct comparison {
    struct forecast *forecast;
    double life; /* As things are. */
    uint64_t nanoseconds;
};

static bool try_remedy(struct bench *bench, const struct comparison *comparison, enum remedy_kind kind,
                       double setting)
{
    struct forecast *forecast = comparison->forecast;
    struct reading reading;
    if (!gauge_wear(&bench->player, &bench->map, GAUGE_ROUGHLY, comparison->nanoseconds, &reading))
        return false;
    if (!reading.has_enough_erases) {
        const double part = reading.programmed / forecast->reading.programmed;
        reading.wear = forecast->reading.wear;
        reading.wear.span /= part;
    }
    const double gain = life_when_new(bench, reading.wear) / comparison->life;
    if (!isfinite(gain) || gain < GAIN_MIN)
        return true;
    size_t place = forecast->remedy_count++;
    for (; place > 0 && forecast->remedies[place - 1].gain < gain; place--)
        forecast->remedies[place] = forecast->remedies[place - 1];
    forecast->remedies[place] = (struct remedy){kind, setting, gain};
    return true;
}

static bool try_habits(struct bench *bench, const struct comparison *comparison, enum remedy_kind kind,
                       struct habits better)
{
    const struct habits habits = bench->player.habits;
    bench->player.habits = better;
    const bool works = try_remedy(bench, comparison, kind, (double)better.commit / SECOND);
    bench->player.habits = habits;
    return works;
}

static struct habits with_timer_alone(struct habits habits, uint64_t commit)
{
    habits.commit = commit;
    habits.skips_syncs = true;
    return habits;
}

static bool command_syncs(const struct sample *sample)
{
    for (const struct call *call = cycle_begin(sample); call < cycle_end(sample); call++)
        if (call->kind == CALL_SYNC)
            return true;
    return false;
}

static bool try_remedies(struct bench *bench, struct forecast *forecast, uint64_t nanoseconds)
{
    const struct comparison comparison = {forecast, life_when_new(bench, forecast->reading.wear),
                                          nanoseconds};
    const struct habits habits = bench->player.habits;
    const uint64_t commit = habits.commit ? habits.commit : DEFAULT_COMMIT_INTERVAL;
    const uint64_t rare =
        RARE_SYNC_RUNS * MIN(MAX(habits.every, commit), LONGEST_COMMIT_SECONDS * SECOND / RARE_SYNC_RUNS);
    if (command_syncs(bench->player.sample) &&
        !try_habits(bench, &comparison, REMEDY_NO_SYNCS, with_timer_alone(habits, commit)))
        return false;
    if (rare > MAX(habits.every, commit) &&
        !try_habits(bench, &comparison, REMEDY_RARE_SYNCS, with_timer_alone(habits, rare)))
        return false;
    struct habits lasting = habits;
    lasting.runs_per_mount = 0;
    if (habits.runs_per_mount > 0 && !try_habits(bench, &comparison, REMEDY_ONE_MOUNT, lasting))
        return false;
    return bench->filler.bytes == 0 ||
           (filler_halve(&bench->filler, bench->player.replay.volume.fs) &&
            try_remedy(bench, &comparison, REMEDY_LESS_FILL,
                       forecast->fill - (double)bench->filler.bytes / bench->capacity));
}

static bool wear_chip(struct bench *bench, const struct question *question, struct forecast *forecast,
                      uint64_t deadline)
{
    struct tephra_info info;
    tephra_info(bench->player.replay.volume.fs, &info);
    forecast->was_worn_out = info.erase_max >= forecast->endurance;
    if (!fill_volume(bench, question, forecast) ||
        !player_first_lap(&bench->player, forecast->endurance, &forecast->shares))
        return false;
    if (forecast->shares.count == 0)
        return true;
    const struct clock clock = clock_system();
    const uint64_t now = clock_now(&clock), left = MAX(deadline, now + question->time / 2) - now;
    const uint64_t per_remedy = MIN(left / TIME_PER_REMEDY_ONE_IN, 2 * SECOND);
    bench->map.unwritten = unwritten(&bench->filler);
    if (!gauge_wear(&bench->player, &bench->map, GAUGE_TO_THE_END, left - REMEDY_KINDS * per_remedy,
                    &forecast->reading))
        return false;
    forecast->life = lifetime_left(&bench->map, forecast->reading.wear);
    if (forecast->was_worn_out)
        return true;
    forecast->life.span +=
        bench->player.worn_after ? (double)bench->player.worn_after : forecast->reading.runs;
    return try_remedies(bench, forecast, per_remedy);
}

bool forecast_make(struct forecast *forecast, const struct question *question, const char *chip,
                   const struct sample *sample, uint64_t deadline)
{
    *forecast = (struct forecast){.life = {INFINITY, false},
                                  .runs_recorded = sample->count,
                                  .runs_shared = sample->end - sample->first};
    struct bench bench = {0};
    if (!player_open(&bench.player, chip, sample, question->habits))
        return false;
    forecast->endurance =
        question->endurance ? question->endurance : bench.player.replay.volume.flash->endurance;
    bench.map.endurance = forecast->endurance;
    const bool is_made = wear_chip(&bench, question, forecast, deadline);
    player_close(&bench.player);
    free(bench.map.blocks);
    return is_made;
}
