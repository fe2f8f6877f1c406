/* The ring's blocks take turns. The others wear evenly while they are reused, but one whose data rests falls
 * behind until levelling moves it. So at the end it is, on average, half of levelling's gap short of its
 * rated erases, and each move has cost an erase. */
#include "tools/ctl/lifetime.h"

#include <math.h>

#include "hal/size.h"
#include "tools/common/program.h"

/* The gap of victim_for_wear. */
#define GAP_MIN 16.0
#define GAP_ONE_IN 8.0

#define LEAD_OF_REST 0.75            /* In gaps. */
#define SETTLED_ERASES (4 * GAP_MIN) /* Levelling has been through all data at rest a few times. */

static double gap_at(double erases)
{
    return fmax(GAP_MIN, erases / GAP_ONE_IN);
}

/* How often levelling has moved data that never changes, by the time that blocks are so worn. */
static double moves_by(double erases)
{
    const double bend = GAP_MIN * GAP_ONE_IN;
    return fmax(0, fmin(erases, bend) - GAP_MIN / 2) / GAP_MIN +
           log(fmax(erases, bend) / bend) / log(GAP_ONE_IN / (GAP_ONE_IN - 1));
}

/* The erases that a block has left for new data, if its own data rests. */
static double left_at_rest(double erases, double endurance)
{
    const double gap = gap_at(endurance), last = endurance - gap / 2;
    return erases >= endurance - gap ? 0 : last - erases - (moves_by(last) - moves_by(erases));
}

struct tally {
    double ring_blocks, ring_most;
    double blocks, resting, erases, most, left; /* Outside the ring. */
};

static struct tally tally_blocks(const struct wear_map *map, bool as_new)
{
    struct tally tally = {0};
    for (const struct tephra_block_info *block = map->blocks; block < map->blocks + map->count; block++) {
        const double erases = as_new ? 0 : block->erase_count;
        if (block->use == TEPHRA_BLOCK_ANCHOR) {
            tally.ring_blocks++;
            tally.ring_most = fmax(tally.ring_most, erases);
        } else if (block->use != TEPHRA_BLOCK_BAD) {
            const double rests = (block->live_bytes + map->unwritten / map->count) / map->block_size;
            tally.blocks++;
            tally.resting += rests;
            tally.erases += erases;
            tally.most = fmax(tally.most, erases);
            tally.left +=
                rests * left_at_rest(erases, map->endurance) + (1 - rests) * (map->endurance - erases);
        }
    }
    return tally;
}

/* Levelling is busier on a young chip than it will be, and left_at_rest has allowed for its future. */
static double without_levelling(const struct wear_map *map, double erases)
{
    struct wear_map written = *map;
    written.unwritten = 0;
    const struct tally tally = tally_blocks(&written, false);
    const double now = tally.erases / tally.blocks, then = fmax(0, now - erases / tally.blocks);
    return erases - tally.resting * (moves_by(now) - moves_by(then));
}

/* On a volume of few blocks, much cleaning can keep the cold head in the same ones. A lead over the mean that
 * resting data seldom explains is taken to last, in proportion. */
static double left_with_lead(const struct tally *tally, double endurance)
{
    const double mean = tally->erases / tally->blocks;
    if (mean < SETTLED_ERASES || tally->most - mean <= LEAD_OF_REST * gap_at(tally->most))
        return tally->left;
    return fmin(tally->left, tally->erases / tally->most * (endurance - tally->most));
}

static struct lifetime lifetime_of(const struct wear_map *map, struct wear wear, bool as_new)
{
    const struct tally tally = tally_blocks(map, as_new);
    if (tally.blocks == 0 || fmax(tally.most, tally.ring_most) >= map->endurance)
        return (struct lifetime){0, tally.ring_most > tally.most};
    const double ring_left = tally.ring_blocks * (map->endurance - tally.ring_most);
    const double ring = wear.ring > 0 && ring_left > 0 ? wear.span * ring_left / wear.ring : INFINITY;
    const double data = wear.data > 0 ? wear.span * fmax(0, left_with_lead(&tally, map->endurance)) /
                                            without_levelling(map, wear.data)
                                      : INFINITY;
    return (struct lifetime){fmin(ring, data), ring < data};
}

struct lifetime lifetime_left(const struct wear_map *map, struct wear wear)
{
    return lifetime_of(map, wear, false);
}

struct lifetime lifetime_of_new_chip(const struct wear_map *map, struct wear wear)
{
    return lifetime_of(map, wear, true);
}

int lifetime_parse_endurance(const char *text, uint32_t *endurance)
{
    uint64_t number;
    if (number_parse(text, &number) < 0 || number == 0 || number > UINT32_MAX)
        return usage_failure("--endurance: '%s' is not a number of erases from 1 to %u", text, UINT32_MAX);
    *endurance = (uint32_t)number;
    return 0;
}
