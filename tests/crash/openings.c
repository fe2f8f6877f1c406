/* Runs of up to three power cuts in consecutive openings of one small volume.
 *
 * This is a search whose states are chips with the power just back. In each, a read-only mount and a
 * read-write one must show an allowed state, and the mount after the read-write one must show the same. The
 * next states are:
 *
 *   - the same chip after the read-only mount and another power-up, since weak cells change once read;
 *   - the chip after a cut in the read-write mount: in each page of each program and erase, in each way of
 *     tearing, with and without the loss of what no barrier has followed.
 *
 * A mount that finds the volume clean writes nothing, so it is followed by one change and an unmount, which
 * are cut too. States whose cells are the same are searched once. */
#include "hal/sim/emulator/array.h"
#include "tests/crash/aftermath.h"
#include "tests/crash/moments.h"
#include "tests/crash/scenarios.h"
#include "tests/crash/visited.h"
#include "tests/support/heap.h"

#include <stdlib.h>
#include <sys/stat.h>

enum {
    DEPTH = 3,
    /* Which unsynced changes a cut undoes is drawn at random: this often for a call that was done whole, and
     * once for each other way of tearing. */
    LOSS_DRAWS = 8,
    /* A path has six decimal digits for each cut, the first cut lowest: twice its number among the cuts of
     * its opening, and one more if a read-only mount followed it. */
    PATH_BASE = 1000000,
    NEW_OWNER = 7,
};

#define ALL UINT32_MAX

struct breadth {
    /* About how many cuts are made in a call of the opening after n cuts: in the ring, and elsewhere. */
    uint32_t in_ring[DEPTH], elsewhere[DEPTH];
    uint32_t check_odds, rebuild_odds; /* Of those being tried on a state. */
};

struct search {
    const struct breadth *breadth;
    uint64_t seed;
    uint64_t wanted_path; /* Of the one state to check, or 0. */
    struct unit {
        bool in_ring, touched;
        uint64_t original; /* Its fingerprint. */
    } * units;
    uint32_t unit_count;
    struct visited visited;
    uint64_t checked;
};

/* The read-write mount of one state. */
struct opening {
    struct search *search;
    struct mirror mirror;
    struct moments moments;
    unsigned depth;
    uint64_t path;
    uint32_t cuts; /* Passed so far, made or not. */
    struct dice dice;
};

static void explore(struct search *search, struct fixture *state, const struct history *allowed,
                    unsigned depth, uint64_t path);

static uint64_t place_value(unsigned depth)
{
    return depth == 0 ? 1 : PATH_BASE * place_value(depth - 1);
}

static uint64_t mix(uint64_t one, uint64_t other)
{
    struct dice dice = {one};
    dice.state = dice_roll(&dice) + other;
    return dice_roll(&dice);
}

/* The same for chips with the same cells, however many units had been touched when each was hashed. */
static uint64_t hash_state(const struct search *search, struct chip *chip, const struct history *allowed)
{
    const uint32_t first = chip_spec(chip)->hidden_first;
    uint64_t hash = mix(allowed->count, model_find(&allowed->steps[0].after, TEPHRA_ROOT)->stat.uid);
    for (uint32_t unit = 0; unit < search->unit_count; unit++)
        if (search->units[unit].touched)
            hash ^= search->units[unit].original ^ chip_fingerprint(chip, first + unit);
    return hash;
}

static int remember(void *context, struct tephra_flash *below, const struct tap_call *call)
{
    struct opening *opening = context;
    moments_note(&opening->moments, &opening->mirror.fixture, call);
    return tap_forward(below, call);
}

/* How many cuts are possible in the moments that are in the ring, or in the others. */
static uint32_t count_ways(const struct opening *opening, bool in_ring)
{
    uint32_t pages = 0;
    for (size_t i = 0; i < opening->moments.count; i++) {
        const struct moment *moment = &opening->moments.items[i];
        if (opening->search->units[moment->call.block].in_ring == in_ring)
            pages += moment_pages(moment);
    }
    return pages * (2 * (CHIP_TEAR_COUNT - 1) + LOSS_DRAWS - 1);
}

static bool is_chosen(struct opening *opening, bool in_ring, uint32_t ways)
{
    const struct search *search = opening->search;
    const struct breadth *breadth = search->breadth;
    opening->cuts++;
    if (search->wanted_path)
        return search->wanted_path / place_value(opening->depth) % PATH_BASE / 2 == opening->cuts;
    return dice_below(&opening->dice, ways) <
           (in_ring ? breadth->in_ring : breadth->elsewhere)[opening->depth];
}

/* Draw 0 loses nothing. The same cut always leaves the same noise, so that runs can meet again. */
static void cut(const struct opening *opening, const struct moment *moment, uint32_t page,
                enum chip_tear tear, unsigned draw, const struct history *allowed)
{
    struct search *search = opening->search;
    struct fixture torn;
    fixture_branch(&torn, &opening->mirror.fixture, moment->chip);
    fixture_resume(&torn, moment->chip);
    const uint64_t place = (uint64_t)moment->call.block << 32 | (moment->call.offset + page);
    chip_seed(torn.chip, mix(mix(search->seed, place), tear + CHIP_TEAR_COUNT * (draw > 1 ? draw : 0)));
    fixture_inject(&torn, draw ? "lose-unsynced=1" : "lose-unsynced=0");
    moment_tear(moment, &torn, page, tear);
    if (draw)
        fixture_note(&torn, "which lost unsynced changes");
    chip_power_up(torn.chip);
    explore(search, &torn, allowed, opening->depth + 1,
            opening->path + 2 * (uint64_t)opening->cuts * place_value(opening->depth));
    fixture_finish(&torn);
}

static void cut_moments(struct opening *opening, const struct history *allowed)
{
    for (size_t i = 0; i < opening->moments.count; i++) {
        const struct moment *moment = &opening->moments.items[i];
        struct unit *unit = &opening->search->units[moment->call.block];
        const uint32_t ways = count_ways(opening, unit->in_ring);
        unit->touched = true;
        for (uint32_t page = 0; page < moment_pages(moment); page++)
            for (enum chip_tear tear = CHIP_TEAR_RANDOM + 1; tear < CHIP_TEAR_COUNT; tear++)
                for (unsigned draw = 0; draw <= (tear == CHIP_TEAR_ALL ? LOSS_DRAWS : 1); draw++)
                    if (is_chosen(opening, unit->in_ring, ways))
                        cut(opening, moment, page, tear, draw, allowed);
    }
    moments_clear(&opening->moments);
}

static void cut_last_call(void *context)
{
    struct opening *opening = context;
    cut_moments(opening, &opening->mirror.history);
}

/* The change is the same in every opening, so that runs can meet again. */
static void change_and_unmount(struct opening *opening)
{
    struct mirror *mirror = &opening->mirror;
    mirror->after_call = cut_last_call;
    mirror->context = opening;
    mirror_call(mirror, &(struct operation){DO_SETATTR, TEPHRA_SET_UID | TEPHRA_SET_CTIME, TEPHRA_ROOT,
                                            .values.uid = NEW_OWNER});
    fixture_unmount(&mirror->fixture);
    cut_last_call(opening);
    history_restart(&mirror->history, &mirror->model);
}

static void open_and_cut(struct search *search, const struct fixture *state, const struct history *allowed,
                         unsigned depth, uint64_t path)
{
    struct opening opening = {
        .search = search, .depth = depth, .path = path, .dice = {mix(search->seed, path)}};
    struct fixture *fixture = &opening.mirror.fixture;
    mirror_branch(&opening.mirror, state, state->chip);
    fixture->options.read_only = false;
    /* Salts differ along a run, but not between runs, which could otherwise never meet again. */
    fixture_reseed(fixture, mix(search->seed, depth));
    if (depth < DEPTH) {
        fixture->tap.intercept = remember;
        fixture->tap.context = &opening;
    }
    mirror_recover(&opening.mirror, allowed);
    cut_moments(&opening, allowed);
    if (tap_changes(&fixture->tap) == 0)
        change_and_unmount(&opening);

    fixture_note(fixture, "after a read-write mount that was not cut");
    fixture->options.read_only = true;
    mirror_cut_power(&opening.mirror);
    mirror_finish(&opening.mirror);
}

static bool is_new(struct search *search, const struct fixture *state, const struct history *allowed,
                   unsigned depth)
{
    return search->wanted_path ||
           visited_add(&search->visited, hash_state(search, state->chip, allowed), DEPTH - depth);
}

static void inspect(const struct search *search, const struct fixture *state, const struct history *allowed)
{
    struct dice dice = {mix(~search->seed, state->trial.only)};
    if (dice_one_in(&dice, search->breadth->check_odds))
        demand_clean_check(state);
    if (dice_one_in(&dice, search->breadth->rebuild_odds))
        demand_rebuild_loses_nothing(state, allowed);
}

static void explore(struct search *search, struct fixture *state, const struct history *allowed,
                    unsigned depth, uint64_t path)
{
    if (!is_new(search, state, allowed, depth))
        return;
    search->checked += depth > 0;
    state->trial.only = path;
    const uint64_t look = depth > 0 ? place_value(depth - 1) : 0;
    const bool wants_look = look && search->wanted_path / look % 2;
    if (!wants_look) {
        inspect(search, state, allowed);
        open_and_cut(search, state, allowed, depth, path);
    }
    if (!look || (search->wanted_path && !wants_look))
        return;

    struct mirror reader;
    struct fixture *looked = &reader.fixture;
    mirror_branch(&reader, state, state->chip);
    looked->trial.only = path + look;
    looked->options.read_only = true;
    fixture_note(looked, "after a read-only mount");
    mirror_recover(&reader, allowed);
    require(looked, tap_changes(&looked->tap) == 0, "a read-only mount wrote to the flash");
    fixture_cut_power(looked);
    if (is_new(search, looked, allowed, depth)) {
        inspect(search, looked, allowed);
        open_and_cut(search, looked, allowed, depth, path + look);
    }
    mirror_finish(&reader);
}

static void find_ring(struct search *search, const struct fixture *fixture)
{
    const uint32_t group = fixture_info(fixture).block_size / fixture->flash->geometry.block_size;
    search->unit_count = fixture->flash->geometry.block_count;
    search->units = heap_zeroed(search->unit_count * sizeof *search->units);
    for (uint32_t unit = 0; unit < search->unit_count; unit++) {
        struct tephra_block_info block;
        search->units[unit].in_ring =
            tephra_block_info(fixture->fs, unit / group, &block) == 0 && block.use == TEPHRA_BLOCK_ANCHOR;
    }
}

/* A flashed image is left as it came. Any other volume gets files that only its log knows of, and is then
 * unmounted for one seed in four, and otherwise killed. */
static void prepare(struct mirror *mirror, struct search *search, const struct trial *trial)
{
    struct fixture *fixture = &mirror->fixture;
    mirror_prepare(mirror, trial);
    fixture->options.read_only = trial->past == PAST_FLASHED;
    fixture->options.compression = TEPHRA_COMPRESS_NONE;
    mirror_take_stock(mirror);
    find_ring(search, fixture);
    if (trial->past != PAST_FLASHED) {
        mirror_write(mirror, mirror_create(mirror, "older", S_IFREG), 0, 300, TEXTURE_NOISE);
        mirror_sync(mirror);
        mirror_write(mirror, mirror_create(mirror, "newer", S_IFREG), 0, 100, TEXTURE_NOISE);
        mirror_sync(mirror);
    }
    if (trial->seed % 4 == 3)
        fixture_unmount(fixture);
    fixture_cut_power(fixture);
    for (uint32_t unit = 0; unit < search->unit_count; unit++)
        search->units[unit].original =
            chip_fingerprint(fixture->chip, chip_spec(fixture->chip)->hidden_first + unit);
}

static uint64_t search_openings(const struct trial *trial, const struct breadth *breadth)
{
    struct mirror origin;
    struct search search = {.breadth = breadth, .seed = trial->seed, .wanted_path = trial->only};
    prepare(&origin, &search, trial);
    explore(&search, &origin.fixture, &origin.history, 0, 0);
    mirror_finish(&origin);
    visited_free(&search.visited);
    free(search.units);
    return search.checked;
}

uint64_t cut_ring(const struct trial *trial)
{
    static const struct breadth breadth = {.in_ring = {ALL, ALL, ALL}, .check_odds = 16};
    return search_openings(trial, &breadth);
}

uint64_t cut_openings(const struct trial *trial)
{
    static const struct breadth breadth = {
        .in_ring = {ALL, 3, 2}, .elsewhere = {150, 2, 1}, .check_odds = 4, .rebuild_odds = 64};
    return search_openings(trial, &breadth);
}
