/* Erases are whole numbers, and the ring's are few. So a rate is taken from one erase to another. */
#include "tools/ctl/sim/forecast/gauge.h"

#include <math.h>
#include <stdlib.h>
#include <sys/param.h>

#include "hal/clock.h"
#include "tools/common/memory.h"
#include "tools/common/progress.h"

enum {
    BLOCKS_PER_CALL = 4, /* How many blocks may be looked at for each call that is played. */
    STEADY_LAPS = 2,     /* Times round the chip. */
    ERASES_MIN = 3,
    ROUGH_LAPS = 8,
    AMPLE_LAPS = 200,
};
#define STEADY_TOLERANCE 0.05

/* A count of erases, each time that it rose. */
struct series {
    struct point {
        double runs, erases;
    } * points;
    size_t count;
};

struct gauge {
    struct series ring, data;
    uint32_t most;
    bool was_worn_out; /* In the first lap. */
    uint64_t programmed_before;
};

void gauge_map(const struct tephra *fs, struct wear_map *map)
{
    if (!map->blocks) {
        struct tephra_info info;
        tephra_info(fs, &info);
        map->count = info.block_count;
        map->block_size = info.block_size;
        map->blocks = must_have(calloc(map->count, sizeof *map->blocks));
    }
    for (uint32_t block = 0; block < map->count; block++)
        (void)tephra_block_info(fs, block, &map->blocks[block]);
}

static struct point last_of(const struct series *series)
{
    return series->points[series->count - 1];
}

static double gained(const struct series *series)
{
    return last_of(series).erases - series->points[0].erases;
}

static void note(struct series *series, const struct player *player, double erases)
{
    if (series->count > 0 && erases <= last_of(series).erases)
        return;
    series->points = array_extend(series->points, series->count, sizeof *series->points);
    series->points[series->count++] = (struct point){player_runs(player), erases};
}

static void look(struct gauge *gauge, const struct player *player, struct wear_map *map)
{
    gauge_map(player->replay.volume.fs, map);
    uint64_t ring = 0, data = 0;
    for (const struct tephra_block_info *block = map->blocks; block < map->blocks + map->count; block++) {
        if (block->use == TEPHRA_BLOCK_BAD)
            continue;
        *(block->use == TEPHRA_BLOCK_ANCHOR ? &ring : &data) += block->erase_count;
        gauge->most = MAX(gauge->most, block->erase_count);
    }
    note(&gauge->ring, player, (double)ring);
    note(&gauge->data, player, (double)data);
}

/* Erases a run, between two points. */
static double slope(const struct series *series, size_t from, size_t to)
{
    const struct point a = series->points[from], b = series->points[to];
    return b.runs > a.runs ? (b.erases - a.erases) / (b.runs - a.runs) : 0;
}

/* Leaves out the first third. With too few erases for that, it takes them all over all the runs. */
static double late_rate(const struct series *series, double runs)
{
    if (series->count >= 3)
        return slope(series, series->count / 3, series->count - 1);
    return runs > series->points[0].runs ? gained(series) / (runs - series->points[0].runs) : 0;
}

static bool is_steady(const struct gauge *gauge, const struct wear_map *map)
{
    const struct series *data = &gauge->data;
    const size_t third = data->count / 3;
    const double earlier = slope(data, third, 2 * third), later = slope(data, 2 * third, data->count - 1);
    return gained(data) >= STEADY_LAPS * (double)map->count &&
           fabs(later - earlier) <= STEADY_TOLERANCE * later;
}

/* `spent` is the part of the time that has gone. */
static bool is_done(const struct gauge *gauge, const struct wear_map *map, enum gauge_goal goal, double spent)
{
    const double laps = gained(&gauge->data) / map->count;
    if (goal == GAUGE_ROUGHLY)
        return laps >= ROUGH_LAPS;
    if (gauge->was_worn_out) /* The rate is still wanted, to weigh remedies by. */
        return laps >= STEADY_LAPS;
    return gauge->most >= map->endurance ||
           (laps >= AMPLE_LAPS && laps / spent < map->endurance - gauge->most && is_steady(gauge, map));
}

static struct reading read_gauge(const struct gauge *gauge, const struct player *player,
                                 const struct wear_map *map)
{
    const double runs = player_runs(player), span = runs - gauge->data.points[0].runs;
    return (struct reading){
        .runs = runs,
        .wear = {span, span * late_rate(&gauge->ring, runs), span * late_rate(&gauge->data, runs)},
        .programmed = span > 0 ? (double)(player_programmed(player) - gauge->programmed_before) / span : 0,
        .has_enough_erases = gauge->ring.count > ERASES_MIN && gauge->data.count > ERASES_MIN,
        .is_steady = is_steady(gauge, map),
        .is_worn_out = gauge->most >= map->endurance};
}

bool gauge_wear(struct player *player, struct wear_map *map, enum gauge_goal goal, uint64_t nanoseconds,
                struct reading *reading)
{
    const struct clock clock = clock_system();
    const uint64_t start = clock_now(&clock);
    struct progress progress = progress_begin(goal == GAUGE_ROUGHLY ? "Trying a remedy" : "Wearing the chip");
    struct gauge gauge = {.was_worn_out = player->worn_after > 0,
                          .programmed_before = player_programmed(player)};
    look(&gauge, player, map);
    bool works = true;
    for (uint64_t look_due = 0; works;) {
        works = player_run(player);
        const uint64_t spent = MIN(clock_now(&clock) - start, nanoseconds);
        if (!works || (player->calls < look_due && spent < nanoseconds))
            continue;
        look(&gauge, player, map);
        look_due = player->calls + map->count / BLOCKS_PER_CALL;
        progress_update(&progress, spent, nanoseconds);
        if (spent == nanoseconds || is_done(&gauge, map, goal, (double)spent / (double)nanoseconds))
            break;
    }
    progress_clear(&progress);
    if (works)
        *reading = read_gauge(&gauge, player, map);
    free(gauge.ring.points);
    free(gauge.data.points);
    return works;
}
