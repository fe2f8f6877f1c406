#include "tests/crash/field/unit.h"

#include "hal/sim/emulator/array.h"
#include "tests/support/heap.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/param.h>
#include <sys/stat.h>

enum { EARLY_BLOCKS = 8, MOST_FACTORY_BAD = 2, LONGEST_WRITE = 6 * KIB };

static uint32_t pick_block(struct dice *dice, uint32_t count)
{
    return dice_below(dice, dice_one_in(dice, 2) ? EARLY_BLOCKS : count);
}

void unit_init(struct mirror *unit, const struct trial *trial, struct dice *dice)
{
    struct chip_spec spec;
    uint32_t bad[MOST_FACTORY_BAD];
    struct chip_factory factory = {.seed = trial->seed, .bad_blocks = bad};
    if (chip_spec_parse(trial->chip, &spec, NULL) == 0 && spec.geometry.type != TEPHRA_NOR) {
        for (size_t i = 0; i < COUNT_OF(bad); i++)
            bad[i] = pick_block(dice, chip_spec_geometry(&spec).block_count);
        factory.bad_count = bad[0] == bad[1] ? 1 : dice_below(dice, MOST_FACTORY_BAD + 1);
    }
    *unit = (struct mirror){0};
    fixture_init(&unit->fixture, trial, &factory);
    fixture_reseed(&unit->fixture, dice->state);
}

/* Every mount leaves a file that no other has, so no two states of a volume look alike. */
static void work(struct mirror *unit, struct dice *dice)
{
    struct workload workload = workload_make(dice_roll(dice), LONGEST_WRITE);
    char name[32];
    snprintf(name, sizeof name, "%" PRIx64, dice_roll(dice));
    const tephra_ino ino = mirror_create(unit, name, S_IFREG);
    const uint64_t total = fixture_info(&unit->fixture).capacity;
    if (ino && fixture_free_bytes(&unit->fixture) > total / 2)
        mirror_write(unit, ino, 0, 1 + dice_below(dice, MIN(total / 8, 48 * KIB)), TEXTURE_NOISE);
    mirror_run(unit, &workload, dice_below(dice, 12));
    mirror_sync(unit);
}

/* What a mount shows is what counts from here on: files that were only held are gone. */
static void put_down(struct mirror *unit, bool is_killed)
{
    struct fixture *fixture = &unit->fixture;
    if (!is_killed)
        fixture_unmount(fixture);
    fixture_cut_power(fixture);
    fixture->options.read_only = true;
    mirror_take_stock(unit);
    fixture->options.read_only = false;
    fixture_cut_power(fixture);
}

void unit_build_image(struct mirror *unit, const uint8_t uuid[16], struct dice *dice)
{
    struct fixture *fixture = &unit->fixture;
    struct tephra_error error;
    const struct tephra_format_options options = {.uuid = uuid, .image = true, .force = true};
    history_free(&unit->history);
    require(fixture, keyed_build(fixture, &options, &fixture->fs, &error) == 0, "%s", error.text);
    mirror_take_stock(unit);
    work(unit, dice);
    work(unit, dice);
    put_down(unit, false);
}

void unit_format(struct mirror *unit, const uint8_t uuid[16], struct dice *dice)
{
    history_free(&unit->history);
    fixture_format(&unit->fixture, &(struct tephra_format_options){.uuid = uuid, .force = true});
    unit_use(unit, dice);
}

void unit_use(struct mirror *unit, struct dice *dice)
{
    for (uint32_t mounts = 1 + dice_below(dice, 6); mounts > 0; mounts--) {
        mirror_take_stock(unit);
        work(unit, dice);
        put_down(unit, dice_one_in(dice, 3));
    }
}

void unit_fail_a_block(struct mirror *unit, struct dice *dice)
{
    struct tephra_flash *flash = unit->fixture.flash;
    const uint32_t block = pick_block(dice, flash->geometry.block_count);
    bool is_refused = flash->ops->is_bad(flash, block) != 0;
    for (uint32_t other = 0;
         flash->geometry.type == TEPHRA_NOR && block < EARLY_BLOCKS && other < EARLY_BLOCKS; other++)
        is_refused |= chip_block_info(unit->fixture.chip, other).failed;
    if (!is_refused)
        fixture_fail_block(&unit->fixture, block);
}

uint64_t unit_digest(const struct fixture *fixture)
{
    const struct tephra_geometry *geometry = &chip_spec(fixture->chip)->geometry;
    uint8_t *bytes = heap_resize(NULL, geometry->block_size);
    uint64_t digest = 0;
    for (uint32_t block = 0; block < geometry->block_count; block++) {
        require(fixture, chip_peek(fixture->chip, block, 0, bytes, geometry->block_size) == 0,
                "the chip cannot be read");
        digest = digest * 31 + model_digest(bytes, geometry->block_size) +
                 chip_block_info(fixture->chip, block).marked;
    }
    free(bytes);
    return digest;
}
