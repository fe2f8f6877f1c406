/* Each block in turn reads at the ECC's limit. Ordinary steps must move all that it holds, so that it may
 * then fade away. */
#include "tests/crash/faults/cases.h"
#include "tests/crash/faults/moves.h"
#include "tests/crash/faults/scenarios.h"
#include "tests/crash/faults/specimen.h"

#include <inttypes.h>

#define NO_UNIT UINT32_MAX

struct fading {
    uint32_t unit; /* NO_UNIT once it has been erased. */
    bool was_read;

    /* One other block may need more corrections still, even when it is new. */
    bool wants_poor;
    uint32_t poor, first_data_unit;
};

static int add_corrections(void *context, struct tephra_flash *below, const struct tap_call *call)
{
    struct fading *fading = context;
    int result = tap_forward(below, call);
    if (call->kind == TAP_ERASE && call->block == fading->unit)
        fading->unit = NO_UNIT;
    if (call->kind == TAP_PROGRAM && fading->wants_poor && call->block >= fading->first_data_unit) {
        fading->poor = call->block;
        fading->wants_poor = false;
    }
    if (call->kind != TAP_READ || result < 0)
        return result;
    fading->was_read |= call->block == fading->unit;
    if (call->block == fading->poor)
        return (int)below->scrub_threshold + 1;
    return call->block == fading->unit ? (int)below->scrub_threshold : result;
}

static void let_fade(const struct specimen *specimen, uint32_t unit, bool with_poor_block)
{
    struct mirror mirror;
    struct fixture *fixture = &mirror.fixture;
    struct fading fading = {.unit = unit, .poor = NO_UNIT};
    mirror_resume(&mirror, &specimen->mirror);
    fixture->tap.intercept = add_corrections;
    fixture->tap.context = &fading;
    fixture_mount(fixture);
    fading.first_data_unit = count_ring_blocks(fixture);
    fading.wants_poor = with_poor_block;
    if (with_poor_block) {
        mirror_touch(&mirror);
        mirror_sync(&mirror);
    }
    mirror_compare(&mirror);
    fixture_idle(fixture);
    require(fixture, fixture_info(fixture).bad_blocks <= specimen->info.bad_blocks + with_poor_block,
            "a block was retired for its corrections");
    mirror_stop(&mirror, true);

    fixture->tap.intercept = NULL;
    if (fading.was_read && fading.unit != NO_UNIT)
        harm_do(&(struct harm){HARM_ERASED, {unit, 0, fixture->flash->geometry.block_size}, 0}, fixture);
    mirror_recover(&mirror, &mirror.history);
    mirror_finish(&mirror);
}

uint64_t fade_blocks(const struct trial *trial)
{
    struct specimen specimen;
    specimen_make(&specimen, trial);
    struct fixture *origin = &specimen.mirror.fixture;
    struct cases cases = cases_start(origin);
    uint32_t units = origin->flash->scrub_threshold > 0 ? origin->flash->geometry.block_count : 0;
    for (uint32_t i = 0; i < 2 * units; i++) {
        if (!case_begin(&cases, "block %" PRIu32 " reads at the ECC's limit%s, and fades after an idle mount",
                        i / 2, i % 2 ? " while a new block is worse" : ""))
            continue;
        let_fade(&specimen, i / 2, i % 2);
        case_end(&cases);
    }
    uint64_t checked = cases_finish(&cases);
    specimen_finish(&specimen);
    return checked;
}
