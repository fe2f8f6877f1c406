/* A volume's whole life: blocks that go bad, and wear. */
#include "tests/crash/scenarios.h"
#include "tests/support/mirror.h"

#include <inttypes.h>
#include <sys/stat.h>

enum { MEAN_ERASES = 600 };

/* Rewrites a piece of one of the files that mirror_fill made. The volume must have room for it. */
static void rewrite(struct mirror *mirror, struct dice *dice)
{
    const struct model *model = &mirror->model;
    const struct tephra_stat *stat = &model->files[1 + dice_below(dice, model->count - 1)]->stat;
    uint32_t length = 1 + dice_below(dice, stat->size / 4);
    int64_t written =
        mirror_write(mirror, stat->ino, dice_below(dice, stat->size - length), length, TEXTURE_NOISE);
    require(&mirror->fixture, written == length, "a rewrite found no room");
    mirror_sync(mirror);
}

/* Fails one program or erase in a few, until enough have. */
struct decay {
    struct fixture *fixture;
    struct dice dice;
    uint32_t blocks_left;
};

static int decay_call(void *context, struct tephra_flash *below, const struct tap_call *call)
{
    struct decay *decay = context;
    uint32_t odds = call->kind == TAP_ERASE ? 40 : call->kind == TAP_PROGRAM ? 150 : 0;
    if (decay->blocks_left > 0 && dice_one_in(&decay->dice, odds)) {
        fixture_fail_block(decay->fixture, call->block);
        decay->blocks_left--;
    }
    return tap_forward(below, call);
}

uint64_t lose_blocks(const struct trial *trial)
{
    struct mirror mirror;
    struct fixture *fixture = &mirror.fixture;
    mirror_start(&mirror, trial);
    mirror_fill(&mirror, fixture_free_bytes(fixture) / 2);

    uint32_t blocks = fixture->flash->geometry.block_count;
    struct decay decay = {.fixture = fixture, .dice = {trial->seed}, .blocks_left = blocks / 20};
    fixture->tap.intercept = decay_call;
    fixture->tap.context = &decay;
    while (decay.blocks_left > 0) {
        rewrite(&mirror, &decay.dice);
        if (dice_one_in(&decay.dice, 20))
            mirror_cut_power(&mirror);
    }
    for (uint64_t erases = fixture->tap.calls[TAP_ERASE] + blocks; fixture->tap.calls[TAP_ERASE] < erases;)
        rewrite(&mirror, &decay.dice);
    mirror_remount(&mirror);

    uint32_t failed = fixture_stats(fixture).bad_blocks;
    require(fixture, fixture_info(fixture).bad_blocks <= failed, "a good block was retired");
    mirror_finish(&mirror);
    return failed;
}

uint64_t level_wear(const struct trial *trial)
{
    struct mirror mirror;
    struct fixture *fixture = &mirror.fixture;
    mirror_start(&mirror, trial);
    fixture->options.compression = TEPHRA_COMPRESS_NONE;
    mirror_remount(&mirror);
    const struct tephra_geometry *geometry = &fixture->flash->geometry;
    uint32_t half = (uint32_t)((uint64_t)geometry->block_count * geometry->block_size / 2);
    tephra_ino still = mirror_create(&mirror, "static", S_IFREG),
               hot = mirror_create(&mirror, "hot", S_IFREG);
    require(fixture, mirror_write(&mirror, still, 0, half, TEXTURE_NOISE) == half,
            "half the chip does not fit");

    while (fixture->tap.calls[TAP_ERASE] < (uint64_t)MEAN_ERASES * geometry->block_count) {
        require(fixture, mirror_write(&mirror, hot, 0, half / 16, TEXTURE_NOISE) == half / 16, "no room");
        mirror_sync(&mirror);
    }
    mirror_remount(&mirror);
    struct chip_stats stats = fixture_stats(fixture);
    require(fixture, stats.erase_max <= 1.25 * stats.erase_mean,
            "a block has %" PRIu32 " erases; the mean is %.0f", stats.erase_max, stats.erase_mean);
    mirror_finish(&mirror);
    return stats.erase_max;
}
