#include "hal/sim/emulator/chip.h"

#include "hal/error.h"
#include "hal/error_about.h"
#include "hal/sim/emulator/chance.h"
#include "hal/sim/emulator/internal.h"

#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

/* Takes over the store. Shares `codec`, or if that is NULL makes one. Returns 0 or -ENOMEM. */
static int chip_on(struct store *store, struct page_codec *codec, struct chip **made)
{
    struct chip *chip = calloc(1, sizeof *chip);
    if (!chip) {
        store->ops->close(store);
        return -ENOMEM;
    }
    chip->spec = &store->spec;
    chip->state = state_at(store->state, chip->spec);
    chip->powered = true;
    chip->page = malloc(chip_raw_size(chip));
    chip->other_page = malloc(chip_raw_size(chip));
    int result = cells_init(&chip->cells, store, page_codec_share(codec));
    if (result == 0 && !codec && !chip_is_nor(chip))
        result = page_codec_create(chip->spec, &chip->cells.codec);
    if (result < 0 || !chip->page || !chip->other_page) {
        chip_close(chip);
        return -ENOMEM;
    }
    *made = chip;
    return 0;
}

void chip_close(struct chip *chip)
{
    if (!chip)
        return;
    cells_release(&chip->cells);
    free(chip->page);
    free(chip->other_page);
    free(chip);
}

static int mark_listed(struct state *state, const struct chip_spec *spec, const struct chip_factory *factory,
                       enum health bad, struct tephra_error *error)
{
    for (uint32_t i = 0; i < factory->bad_count; i++) {
        if (factory->bad_blocks[i] >= spec->geometry.block_count)
            return fail(error, -EINVAL, "bad block %" PRIu32 " is past the chip's last, %" PRIu32,
                        factory->bad_blocks[i], spec->geometry.block_count - 1);
        state_add_health(state, factory->bad_blocks[i], bad);
    }
    return 0;
}

static int mark_at_random(struct state *state, const struct chip_spec *spec, uint32_t count, enum health bad,
                          struct tephra_error *error)
{
    uint32_t left = chip_spec_geometry(spec).block_count;
    if (count > left)
        return fail(error, -EINVAL, "%" PRIu32 " bad blocks are more than the chip's %" PRIu32, count, left);
    for (uint32_t block = spec->hidden_first; count > 0; block++, left--) {
        if (chance_below(state, left) < count) {
            state_add_health(state, block, bad);
            count--;
        }
    }
    return 0;
}

/* Fills in a state of zeros. */
static int manufacture(void *memory, const struct chip_spec *spec, const struct chip_factory *factory,
                       struct tephra_error *error)
{
    if (!factory)
        return 0;
    struct state state = state_at(memory, spec);
    state_set(&state, WORD_SEED, factory->seed);
    enum health bad = spec->geometry.type == TEPHRA_NOR ? HEALTH_FAILED : HEALTH_FACTORY_BAD;
    return factory->bad_blocks ? mark_listed(&state, spec, factory, bad, error)
                               : mark_at_random(&state, spec, factory->bad_count, bad, error);
}

static int create(const char *path, const struct chip_spec *spec, const struct chip_factory *factory,
                  struct tephra_error *error)
{
    int result = chip_spec_check(spec, error);
    if (result < 0)
        return result;
    void *state = calloc(1, state_size(spec));
    if (!state)
        return fail(error, -ENOMEM, "out of memory");
    result = manufacture(state, spec, factory, error);
    if (result == 0)
        result = file_store_create(path, spec, state, error);
    free(state);
    return result;
}

int chip_create(const char *path, const struct chip_spec *spec, const struct chip_factory *factory,
                struct tephra_error *error)
{
    return error_about(path, create(path, spec, factory, error), error);
}

int chip_open(const char *path, bool read_only, struct chip **chip, struct tephra_error *error)
{
    struct store *store;
    int result = file_store_open(path, read_only, &store, error);
    if (result < 0)
        return result;
    if (chip_on(store, NULL, chip) < 0)
        return fail(error, -ENOMEM, "out of memory");
    (*chip)->read_only = read_only;
    return 0;
}

int chip_new(const char *text, const struct chip_factory *factory, struct chip **chip,
             struct tephra_error *error)
{
    struct chip_spec spec;
    int result = chip_spec_parse(text, &spec, error);
    if (result < 0)
        return result;
    struct store *store;
    if (memory_store_create(&spec, &store) < 0)
        return fail(error, -ENOMEM, "out of memory");
    result = manufacture(store->state, &spec, factory, error);
    if (result < 0) {
        store->ops->close(store);
        return result;
    }
    return chip_on(store, NULL, chip) < 0 ? fail(error, -ENOMEM, "out of memory") : 0;
}

int chip_clone(const struct chip *chip, struct chip **clone)
{
    if (chip->cells.store->in_file)
        return -EINVAL;
    struct store *store;
    int result = memory_store_create(chip->spec, &store);
    if (result == 0)
        result = chip_on(store, chip->cells.codec, clone);
    return result < 0 ? result : chip_restore(*clone, chip);
}

int chip_restore(struct chip *chip, const struct chip *snapshot)
{
    if (chip->cells.store->in_file || snapshot->cells.store->in_file ||
        strcmp(chip->spec->name, snapshot->spec->name) != 0)
        return -EINVAL;
    memory_store_assign(chip->cells.store, snapshot->cells.store);
    chip->powered = snapshot->powered;
    return 0;
}

const struct chip_spec *chip_spec(const struct chip *chip)
{
    return chip->spec;
}

const struct host_failure *chip_host_failure(const struct chip *chip)
{
    return &chip->cells.store->failure;
}

bool chip_has_power(const struct chip *chip)
{
    return chip->powered;
}

void chip_power_up(struct chip *chip)
{
    chip->powered = true;
    state_set(&chip->state, WORD_BURST_LEFT, 0);
    state_add(&chip->state, WORD_POWER_UPS, 1);
    state_add(&chip->state, WORD_BARRIERS, 1);
}

struct chip_underway chip_underway(const struct chip *chip)
{
    return chip->underway;
}

void chip_set_underway(struct chip *chip, struct chip_underway underway)
{
    chip->underway = underway;
}

void chip_add_unreported(struct chip *chip, struct chip_unreported *unreported)
{
    const struct block block = state_block(&chip->state, unreported->change.block);
    unreported->erase_count = block.erase_count;
    unreported->fill = block.fill;
    unreported->next = chip->unreported;
    chip->unreported = unreported;
}

void chip_report(struct chip *chip, uint32_t block, const struct chip_unreported *reported)
{
    bool is_older = !reported;
    for (struct chip_unreported **link = &chip->unreported; *link;) {
        is_older |= *link == reported;
        if (is_older && (*link)->change.block == block)
            *link = (*link)->next;
        else
            link = &(*link)->next;
    }
}

int chip_begin(struct chip *chip, uint32_t number, uint64_t offset, uint32_t length, struct block *block)
{
    if (!chip->powered)
        return -ENODEV;
    const struct tephra_geometry *geometry = &chip->spec->geometry;
    if (number >= geometry->block_count || offset + length > geometry->block_size) {
        chip_violation(chip, "%" PRIu32 " bytes at %" PRIu64 " of block %" PRIu32 " are out of range", length,
                       offset, number);
        return -EINVAL;
    }
    *block = state_block(&chip->state, number);
    return 0;
}

struct chip_block_info chip_block_info(const struct chip *chip, uint32_t block)
{
    if (block >= chip->spec->geometry.block_count)
        return (struct chip_block_info){0};
    struct block record = state_block(&chip->state, block);
    return (struct chip_block_info){.erase_count = record.erase_count,
                                    .factory_bad = record.health & HEALTH_FACTORY_BAD,
                                    .marked = record.health & HEALTH_MARKED,
                                    .failed = record.health & HEALTH_FAILED};
}

static void sum_wear(const struct chip *chip, struct chip_stats *stats)
{
    uint32_t first = chip->spec->hidden_first, end = first + chip_spec_geometry(chip->spec).block_count;
    uint32_t good = 0;
    uint64_t erases = 0;
    for (uint32_t number = 0; number < chip->spec->geometry.block_count; number++) {
        struct block block = state_block(&chip->state, number);
        stats->bad_blocks += block.health != 0;
        if (block.health || number < first || number >= end)
            continue;
        stats->erase_min = good ? MIN(stats->erase_min, block.erase_count) : block.erase_count;
        stats->erase_max = MAX(stats->erase_max, block.erase_count);
        erases += block.erase_count;
        good++;
    }
    stats->erase_mean = good ? (double)erases / good : 0;
}

void chip_stats(const struct chip *chip, struct chip_stats *stats)
{
    const struct state *state = &chip->state;
    *stats = (struct chip_stats){.page_reads = state_get(state, WORD_PAGE_READS),
                                 .page_programs = state_get(state, WORD_PAGE_PROGRAMS),
                                 .block_erases = state_get(state, WORD_BLOCK_ERASES),
                                 .bytes_read = state_get(state, WORD_BYTES_READ),
                                 .bytes_programmed = state_get(state, WORD_BYTES_PROGRAMMED),
                                 .nanoseconds = state_get(state, WORD_NANOSECONDS),
                                 .violations = state_get(state, WORD_VIOLATIONS),
                                 .power_cuts = state_get(state, WORD_POWER_CUTS)};
    sum_wear(chip, stats);
}

uint64_t chip_now(const struct chip *chip)
{
    return chip->now;
}

void chip_follow_clock(struct chip *chip, uint32_t slowdown, struct clock wall)
{
    chip->pace = slowdown ? pace_start(slowdown, wall, chip->now) : (struct pace){0};
}

bool chip_follows_a_clock(const struct chip *chip)
{
    return chip->pace.slowdown > 0;
}

void chip_catch_up(struct chip *chip)
{
    if (chip_follows_a_clock(chip))
        chip->now = pace_keep(&chip->pace, chip->now);
}

/* The host's work since the last catching up is taken to have been a part of these nanoseconds. */
void chip_advance(struct chip *chip, uint64_t nanoseconds)
{
    chip->now += nanoseconds;
    state_add(&chip->state, WORD_NANOSECONDS, nanoseconds);
    chip_catch_up(chip);
}

static uint64_t modelled_now(void *chip)
{
    chip_catch_up(chip);
    return chip_now(chip);
}

static void modelled_sleep(void *chip, uint64_t nanoseconds)
{
    chip_catch_up(chip);
    chip_advance(chip, nanoseconds);
}

struct clock chip_clock(struct chip *chip)
{
    return (struct clock){.context = chip, .now = modelled_now, .sleep = modelled_sleep};
}

int chip_violation(struct chip *chip, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(chip->last_violation.text, sizeof chip->last_violation.text, format, arguments);
    va_end(arguments);
    state_add(&chip->state, WORD_VIOLATIONS, 1);
    return -EINVAL;
}

uint64_t chip_violations(const struct chip *chip)
{
    return state_get(&chip->state, WORD_VIOLATIONS);
}

const char *chip_last_violation(const struct chip *chip)
{
    return chip->last_violation.text;
}
