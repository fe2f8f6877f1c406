/* One changed byte, anywhere on a volume that was unmounted. */
#include "tests/check/aged.h"

#include <criterion/criterion.h>
#include <inttypes.h>

struct sweep {
    struct mirror aged;
    struct dice dice;
    unsigned noticed, mended;
};

static void try_byte(struct sweep *sweep, uint64_t address)
{
    const struct model *expected = &sweep->aged.model;
    const uint8_t bits = (uint8_t)(1 + dice_below(&sweep->dice, UINT8_MAX));
    struct fixture copy;
    aged_copy(&copy, &sweep->aged, ", with bits %#x flipped at %" PRIu64, bits, address);
    flip_byte(&copy, address, bits);
    const bool harmless = aged_never_lies(&copy, expected);
    const struct verdict found = must_check(&copy, TEPHRA_REPAIR_NONE, false);
    require(&copy, harmless || found.totals.problems > 0, "the check sees nothing");
    if (found.totals.problems > 0) {
        const struct verdict safe = must_check(&copy, TEPHRA_REPAIR_SAFE, false);
        if (safe.totals.repaired > 0) {
            fixture_check(&copy);
            aged_must_match(&copy, expected);
        } else {
            must_repair(&copy, TEPHRA_REPAIR_ALL, false);
            const struct toll toll = aged_toll(&copy, expected);
            require(&copy, toll.moved + toll.gone <= 1 && toll.altered + toll.returned == 0,
                    "%u moved, %u gone, %u altered and %u returned, after:\n%s", toll.moved, toll.gone,
                    toll.altered, toll.returned, found.text);
        }
        sweep->noticed++;
        sweep->mended += safe.totals.repaired > 0;
    }
    fixture_finish(&copy);
}

/* Most bytes are dead or are data. So this also aims at the starts of blocks, and at the end of the log. */
static void sweep_chip(unsigned chip)
{
    struct sweep sweep = {.dice = {chip}};
    struct fixture *fixture = &sweep.aged.fixture;
    aged_grow(&sweep.aged, chip, chip + 1, 1);
    aged_rest(&sweep.aged);
    const struct landmarks landmarks = find_landmarks(fixture);
    const uint64_t size =
        (uint64_t)fixture->flash->geometry.block_count * fixture->flash->geometry.block_size;
    for (unsigned i = 0; i < effort(25); i++) {
        try_byte(&sweep, dice_below(&sweep.dice, size));
        try_byte(&sweep,
                 dice_below(&sweep.dice, size / landmarks.block_size) * (uint64_t)landmarks.block_size +
                     dice_below(&sweep.dice, 400));
        try_byte(&sweep, landmarks.checkpoint + dice_below(&sweep.dice, landmarks.checkpoint_length));
    }
    for (unsigned at = 0; at < 30; at += 3)
        try_byte(&sweep, landmarks.checkpoint + at);
    cr_assert(sweep.mended > 0 && sweep.noticed > sweep.mended, "%u noticed, %u mended", sweep.noticed,
              sweep.mended);
    mirror_finish(&sweep.aged);
}

Test(byte, on_nor_costs_at_most_its_file)
{
    sweep_chip(0);
}

Test(byte, on_nand_costs_at_most_its_file)
{
    sweep_chip(1);
}

Test(byte, on_mlc_costs_at_most_its_file)
{
    sweep_chip(2);
}
