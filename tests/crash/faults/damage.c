/* Harms each page of a volume in turn, and then each erase unit. */
#include "hal/blank.h"
#include "hal/sim/emulator/array.h"
#include "tests/crash/faults/cases.h"
#include "tests/crash/faults/probes.h"
#include "tests/crash/faults/scenarios.h"
#include "tests/support/heap.h"

#include <inttypes.h>
#include <stdlib.h>

enum { MOST_FAULTY_PAGES = 128 };

struct sweep {
    struct specimen specimen;
    struct cases cases;
    enum harm_kind kind;
};

static void try_harm(struct sweep *sweep, struct stretch where)
{
    struct harm harm = {.kind = sweep->kind, .where = where};
    struct dice dice = case_dice(&sweep->cases);
    if (harm.kind == HARM_FLIPPED) {
        harm.where = (struct stretch){where.unit, where.offset + dice_below(&dice, where.length), 1};
        harm.bit = dice_below(&dice, 8);
    }
    if (!case_begin(&sweep->cases, "%s volume after %s; %" PRIu32 " bytes %s at %" PRIu32 " of unit %" PRIu32,
                    sweep->specimen.aged ? "an aged" : "a young",
                    sweep->specimen.killed ? "a kill" : "an unmount", harm.where.length, harm_name(harm.kind),
                    harm.where.offset, where.unit))
        return;
    probe_damage(&sweep->specimen, &harm, dice);
    case_end(&sweep->cases);
}

/* Erased pages are much alike, so of each run of them only the first two are harmed. */
static void sweep_unit(struct sweep *sweep, uint32_t unit, uint8_t *bytes)
{
    const struct fixture *origin = &sweep->specimen.mirror.fixture;
    const struct chip_spec *spec = chip_spec(origin->chip);
    const uint32_t size = spec->geometry.block_size, page = spec->program_size;
    require(origin, chip_peek(origin->chip, unit + spec->hidden_first, 0, bytes, size) == 0, "no peek");
    for (uint32_t at = 0, blanks = 0; at < size; at += page) {
        blanks = bytes_are_blank(bytes + at, page) ? blanks + 1 : 0;
        if (blanks <= (sweep->kind == HARM_ERASED ? 0 : 2))
            try_harm(sweep, (struct stretch){unit, at, page});
    }
    bool fits = harm_is_steady(&(struct harm){.kind = sweep->kind}) || size / page <= MOST_FAULTY_PAGES;
    if (sweep->kind != HARM_FLIPPED && fits)
        try_harm(sweep, (struct stretch){unit, 0, size});
}

static uint64_t harm_each(const struct trial *trial, enum harm_kind kind)
{
    struct sweep sweep = {.kind = kind};
    specimen_make(&sweep.specimen, trial);
    struct fixture *origin = &sweep.specimen.mirror.fixture;
    sweep.cases = cases_start_sweep(origin);
    uint8_t *bytes = heap_resize(NULL, origin->flash->geometry.block_size);
    for (uint32_t unit = 0; unit < origin->flash->geometry.block_count; unit++)
        sweep_unit(&sweep, unit, bytes);
    free(bytes);
    uint64_t checked = cases_finish(&sweep.cases);
    specimen_finish(&sweep.specimen);
    return checked;
}

uint64_t damage_erased(const struct trial *trial)
{
    return harm_each(trial, HARM_ERASED);
}

uint64_t damage_zeroed(const struct trial *trial)
{
    return harm_each(trial, HARM_ZEROED);
}

uint64_t damage_killed(const struct trial *trial)
{
    return harm_each(trial, HARM_KILLED);
}

uint64_t damage_unsteady(const struct trial *trial)
{
    return harm_each(trial, HARM_UNSTEADY);
}

uint64_t damage_flipped(const struct trial *trial)
{
    return harm_each(trial, HARM_FLIPPED);
}
