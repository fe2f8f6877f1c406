#include "tests/crash/moments.h"

#include "tests/support/heap.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

/* A block is listed as free once it is empty, but counted as free only once it may be erased. So the list
 * tells which those are only while it agrees with the count. */
static bool *list_free_units(const struct fixture *fixture)
{
    const struct tephra_info info = fixture_info(fixture);
    const struct tephra_geometry *geometry = &fixture->flash->geometry;
    const uint32_t group = info.block_size / geometry->block_size;
    bool *units = heap_zeroed(geometry->block_count * sizeof *units);
    uint32_t listed = 0;
    for (uint32_t unit = 0; unit < geometry->block_count; unit++) {
        struct tephra_block_info block;
        units[unit] =
            tephra_block_info(fixture->fs, unit / group, &block) == 0 && block.use == TEPHRA_BLOCK_FREE;
        listed += units[unit];
    }
    if (listed == info.free_blocks * group)
        return units;
    free(units);
    return NULL;
}

static struct moment *add_moment(struct moments *moments, const struct fixture *fixture)
{
    struct moment moment = {.free_units = fixture->fs ? list_free_units(fixture) : NULL};
    require(fixture, chip_clone(fixture->chip, &moment.chip) == 0, "the chip cannot be copied");
    const struct chip_underway underway = chip_underway(fixture->chip);
    for (size_t i = 0; i < underway.count; i++) {
        const struct chip_change *change = &underway.changes[i];
        if (change->kind == CHIP_NO_CHANGE)
            continue;
        moment.underway = heap_resize(moment.underway, (moment.underway_count + 1) * sizeof *change);
        moment.underway[moment.underway_count] = *change;
        moment.underway[moment.underway_count++].bytes = heap_copy(change->bytes, change->length);
    }
    moments->items = heap_resize(moments->items, (moments->count + 1) * sizeof moment);
    moments->items[moments->count] = moment;
    return &moments->items[moments->count++];
}

void moments_watch(struct moments *moments, const struct fixture *fixture)
{
    const struct chip_underway underway = chip_underway(fixture->chip);
    uint64_t hash = 0;
    for (size_t i = 0; i < underway.count; i++) {
        const struct chip_change *change = &underway.changes[i];
        struct dice dice = {(uint64_t)change->block << 32 | change->offset << 2 | change->kind};
        hash += change->kind == CHIP_NO_CHANGE ? 0 : dice_roll(&dice);
    }
    if (hash != 0 && hash != moments->latest_underway)
        add_moment(moments, fixture);
    moments->latest_underway = hash;
}

void moments_note(struct moments *moments, const struct fixture *fixture, const struct tap_call *call)
{
    /* A call that waits its turn cannot be made on the snapshot, which has no queue. */
    if ((call->kind != TAP_PROGRAM && call->kind != TAP_ERASE) || call->queued ||
        tap_has_queued_on(&fixture->tap, call->block)) {
        moments_watch(moments, fixture);
        return;
    }
    struct moment *moment = add_moment(moments, fixture);
    moment->has_call = true;
    moment->call = *call;
    moment->call.source = moment->bytes = heap_copy(call->source, call->length);
}

void moments_clear(struct moments *moments)
{
    for (size_t i = 0; i < moments->count; i++) {
        chip_close(moments->items[i].chip);
        for (size_t j = 0; j < moments->items[i].underway_count; j++)
            free((void *)moments->items[i].underway[j].bytes);
        free(moments->items[i].underway);
        free(moments->items[i].bytes);
        free(moments->items[i].free_units);
    }
    free(moments->items);
    *moments = (struct moments){.latest_underway = moments->latest_underway};
}

uint32_t moment_pages(const struct moment *moment)
{
    const struct tap_call *call = &moment->call;
    const uint32_t page_size = chip_spec(moment->chip)->program_size;
    if (!moment->has_call || call->kind == TAP_ERASE)
        return 1;
    return (call->offset + call->length - 1) / page_size - call->offset / page_size + 1;
}

void moment_tear(const struct moment *moment, struct fixture *fixture, uint32_t page, enum chip_tear tear)
{
    const struct tap_call *call = &moment->call;
    chip_set_underway(fixture->chip, (struct chip_underway){moment->underway, moment->underway_count});
    if (moment->underway_count > 0)
        fixture_note(
            fixture, "after a cut (%s) of %zu queued operations, the first in block %" PRIu32 " at %" PRIu32,
            chip_tear_name(tear), moment->underway_count, moment->underway->block, moment->underway->offset);
    if (!moment->has_call) {
        chip_arm_cut(fixture->chip, 0, tear);
        chip_cut_power(fixture->chip);
        return;
    }
    fixture_note(fixture, "after a cut (%s) in page %" PRIu32 " of the %s of block %" PRIu32 " at %" PRIu32,
                 chip_tear_name(tear), page, tap_kind_name(call->kind), call->block, call->offset);
    chip_arm_cut(fixture->chip, page, tear);
    const int result = tap_forward(fixture->tap.below, call);
    require(fixture, !chip_has_power(fixture->chip) || result == -EIO, "the cut did not happen");
    chip_cut_power(fixture->chip);
}
