/* The same NOR chip, whose driver changes the size of its erase unit between two mounts. */
#include "tests/crash/faults/cases.h"
#include "tests/crash/faults/churn.h"
#include "tests/crash/faults/moves.h"
#include "tests/crash/faults/scenarios.h"

#include <inttypes.h>
#include <string.h>

enum { SMALLEST_UNIT = 4 * KIB, LARGEST_UNIT = 64 * KIB };

/* Shows the device below, whose units are the smallest, in larger ones. */
struct regrouping {
    uint32_t factor;
};

static int regroup(void *context, struct tephra_flash *below, const struct tap_call *call)
{
    const struct regrouping *regrouping = context;
    const uint32_t size = below->geometry.block_size;
    if (call->kind == TAP_BARRIER)
        return tap_forward(below, call);
    const uint32_t length = call->kind == TAP_ERASE ? regrouping->factor * size : call->length;
    int result = 0;
    uint32_t done = 0;
    do {
        const uint32_t at = call->offset + done, room = size - at % size;
        const struct tap_call part = {.kind = call->kind,
                                      .block = call->block * regrouping->factor + at / size,
                                      .offset = at % size,
                                      .length = length - done < room ? length - done : room,
                                      .source = call->source ? (const uint8_t *)call->source + done : NULL,
                                      .destination =
                                          call->destination ? (uint8_t *)call->destination + done : NULL};
        result = tap_forward(below, &part);
        done += part.length;
    } while (result >= 0 && done < length);
    return result;
}

static void show_units_of(struct fixture *fixture, struct regrouping *regrouping, uint32_t size)
{
    const struct tephra_geometry *below = &fixture->tap.below->geometry;
    regrouping->factor = size / below->block_size;
    fixture->flash->geometry.block_size = size;
    fixture->flash->geometry.block_count = below->block_count / regrouping->factor;
    fixture->tap.intercept = regroup;
    fixture->tap.context = regrouping;
}

static void work(struct mirror *mirror, struct dice *dice)
{
    struct workload workload = workload_make(dice_roll(dice), 8 * KIB);
    workload.weights[DO_HOLD] = workload.weights[DO_RELEASE] = 0;
    mirror_run(mirror, &workload, 40);
    int result = churn(&mirror->fixture, dice, dice_one_in(dice, 3));
    require(&mirror->fixture, result == 0, "writing gave: %s", strerror(-result));
    mirror_stop(mirror, dice_one_in(dice, 2));
}

/* A volume whose blocks are smaller than a unit cannot be written. It may be refused, and must be left alone.
 */
static void demand_left_alone(struct mirror *mirror)
{
    struct fixture *fixture = &mirror->fixture;
    uint64_t changes = tap_changes(&fixture->tap);
    if (try_mount(fixture)) {
        mirror_compare(mirror);
        require(fixture, fixture_info(fixture).read_only, "it is writable, with blocks smaller than a unit");
        fixture_unmount(fixture);
    }
    require(fixture, tap_changes(&fixture->tap) == changes, "the mount wrote");
}

static void change_units(struct mirror *mirror, struct dice *dice, uint32_t from, uint32_t to)
{
    struct fixture *fixture = &mirror->fixture;
    struct regrouping regrouping;
    struct tephra_error error;
    show_units_of(fixture, &regrouping, from);
    fixture_format(fixture, &(struct tephra_format_options){.image = dice_one_in(dice, 3)});
    fixture_mount(fixture);
    require(fixture, model_load(&mirror->model, fixture->fs, &error) == 0, "%s", error.text);
    history_restart(&mirror->history, &mirror->model);
    const uint32_t block_size = fixture_info(fixture).block_size;
    work(mirror, dice);

    show_units_of(fixture, &regrouping, to);
    if (block_size % to == 0) {
        fixture_check(fixture);
        mirror_recover(mirror, &mirror->history);
        work(mirror, dice);
    } else {
        demand_left_alone(mirror);
    }
    show_units_of(fixture, &regrouping, from);
    fixture_check(fixture);
    mirror_recover(mirror, &mirror->history);
    fixture_unmount(fixture);
}

uint64_t regroup_sectors(const struct trial *trial)
{
    static const uint32_t sizes[] = {SMALLEST_UNIT, LARGEST_UNIT / 2, LARGEST_UNIT};
    struct fixture origin;
    fixture_init(&origin, trial, NULL);
    require(&origin,
            origin.flash->geometry.type == TEPHRA_NOR && origin.flash->geometry.block_size == SMALLEST_UNIT,
            "this scenario needs NOR with 4 KiB sectors");
    struct cases cases = cases_start(&origin);
    for (size_t i = 0; i < COUNT_OF(sizes) * COUNT_OF(sizes); i++) {
        const uint32_t from = sizes[i / COUNT_OF(sizes)], to = sizes[i % COUNT_OF(sizes)];
        if (from == to ||
            !case_begin(&cases, "made with units of %" PRIu32 " bytes, and then shown with %" PRIu32, from,
                        to))
            continue;
        struct dice dice = case_dice(&cases);
        struct mirror mirror;
        mirror_branch(&mirror, &origin, origin.chip);
        change_units(&mirror, &dice, from, to);
        mirror_finish(&mirror);
        case_end(&cases);
    }
    uint64_t checked = cases_finish(&cases);
    fixture_finish(&origin);
    return checked;
}
