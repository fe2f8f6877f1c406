/* Safeguards of wide writes that a sample of random cuts seldom puts to the test. */
#include "fs/posix/volume.h"
#include "fs/store/writing.h"
#include "tests/crash/faults/moves.h"
#include "tests/crash/scenarios.h"

#include <criterion/criterion.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>

static struct wide *wide_of(const struct mirror *mirror)
{
    return mirror->fixture.fs->store->writing->journal.pipeline.wide;
}

/* Leaves a synced file, with the wide heads still in their blocks. */
static tephra_ino start_wide(struct mirror *mirror, const char *chip)
{
    mirror_start(mirror, &(struct trial){.chip = chip});
    const tephra_ino ino = mirror_create(mirror, "synced", S_IFREG);
    mirror_write(mirror, ino, 0, 4 * fixture_info(&mirror->fixture).block_size, TEXTURE_NOISE);
    mirror_sync(mirror);
    cr_assert_geq(wide_of(mirror)->open, 2);
    return ino;
}

Test(wide_guards, a_cut_on_mlc_ruins_nothing_that_a_wide_head_has_synced)
{
    for (uint64_t pages = 0; pages < 120; pages += 2) {
        struct mirror mirror;
        start_wide(&mirror, WIDE_MLC);
        const tephra_ino ino = mirror_create(&mirror, "cut", S_IFREG);
        fixture_inject(&mirror.fixture, "ruin=all");
        chip_arm_cut(mirror.fixture.chip, pages, CHIP_TEAR_NOISE);
        mirror_write(&mirror, ino, 0, 256 * KIB, TEXTURE_NOISE);
        cr_assert_not(chip_has_power(mirror.fixture.chip));
        mirror_cut_power(&mirror);
        mirror_finish(&mirror);
    }
}

/* The log may take a block after the cleaner has last looked. */
Test(wide_guards, each_open_head_leaves_a_block_free_beyond_the_cleaners_needs)
{
    struct mirror mirror;
    const tephra_ino ino = start_wide(&mirror, ROOMY_WIDE_NAND);
    const struct wide *wide = wide_of(&mirror);
    uint32_t most = 0;
    for (uint64_t at = 0; mirror_write(&mirror, ino, at, 4 * KIB, TEXTURE_NOISE) > 0; at += 4 * KIB) {
        const uint32_t free_blocks = fixture_info(&mirror.fixture).free_blocks;
        cr_assert(wide->open == 0 || free_blocks + 1 >= wide->floor + wide->open,
                  "%u heads, %u free, %u needed", wide->open, free_blocks, wide->floor);
        most = MAX(most, wide->open);
    }
    cr_assert(most >= 4 && wide->open == 0, "%u heads at most, and %u at the end", most, wide->open);
    mirror_finish(&mirror);
}

Test(wide_guards, a_weak_block_is_emptied_though_a_wide_head_is_in_it)
{
    struct mirror mirror;
    start_wide(&mirror, WIDE_NAND);
    struct store *store = mirror.fixture.fs->store;
    const struct wide_head *head = wide_of(&mirror)->heads;
    while (head->block == BLOCK_NONE)
        head++;
    const block_number block = head->block;
    cr_assert_gt(store->blocks.table[block].live, 0);
    media_note_weak(&store->media, block);
    fixture_idle(&mirror.fixture);
    cr_assert_eq(store->blocks.table[block].live, 0);
    mirror_compare(&mirror);
    mirror_finish(&mirror);
}

static void erase_block(struct fixture *fixture, block_number block)
{
    struct tephra_flash *flash = fixture->tap.below;
    cr_assert_eq(flash->ops->erase(flash, block), 0);
    cr_assert_eq(flash->ops->barrier(flash), 0);
}

/* To be on another lane than the ring's block, some of these logs start in the upper half of the volume. */
Test(wide_guards, a_lost_anchor_is_noticed_wherever_the_log_has_started)
{
    struct mirror mirror;
    mirror_start(&mirror, &(struct trial){.chip = "nor:size=1M,block=16K,lanes=2"});
    unsigned far_logs = 0;
    for (unsigned mounts = 0; mounts < 12; mounts++) {
        mirror_remount(&mirror);
        mirror_touch(&mirror);
        const struct store *store = mirror.fixture.fs->store;
        const block_number newest = store->ring.newest;
        far_logs += store->writing->journal.log.head.header.number >= store->blocks.count / 2;
        mirror_remount(&mirror);

        struct fixture copy;
        fixture_branch(&copy, &mirror.fixture, mirror.fixture.chip);
        erase_block(&copy, newest);
        cr_assert(!try_mount(&copy) || fixture_info(&copy).read_only, "after %u mounts", mounts);
        fixture_finish(&copy);
    }
    cr_assert_gt(far_logs, 0);
    mirror_finish(&mirror);
}

Test(wide_guards, a_block_that_is_erased_along_with_the_rings_is_one_that_no_anchor_needs)
{
    cr_assert_geq(scenario_run("openings", SINGLE_SECTOR_NOR ",lanes=2", 0, 1), 1000);
}

/* Makes one page of the first wide frame unreadable, just before it is programmed. */
struct spoiler {
    struct mirror *mirror;
    uint32_t page, spoiled;
};

static int spoil_page(void *context, struct tephra_flash *below, const struct tap_call *call)
{
    struct spoiler *spoiler = context;
    const struct blocks *blocks = &spoiler->mirror->fixture.fs->store->blocks;
    const uint32_t page_size = below->geometry.page_size;
    if (call->kind == TAP_PROGRAM && blocks_has(blocks, call->block, BLOCK_COLD) &&
        call->length > spoiler->page * page_size && spoiler->spoiled++ == 0)
        inject(&spoiler->mirror->fixture, "kill-page=%u:%u", call->block,
               call->offset / page_size + spoiler->page);
    return tap_forward(below, call);
}

Test(wide_guards, each_page_of_a_wide_frame_is_read_back)
{
    for (uint32_t page = 0; page < 16; page++) {
        struct mirror mirror;
        const tephra_ino ino = start_wide(&mirror, WIDE_NAND);
        struct spoiler spoiler = {&mirror, page, 0};
        mirror.fixture.tap.queue.abilities &= ~(uint32_t)TEPHRA_QUEUE_CHECKS;
        mirror.fixture.tap.intercept = spoil_page;
        mirror.fixture.tap.context = &spoiler;
        mirror_write(&mirror, ino, 0, 64 * KIB, TEXTURE_NOISE);
        mirror_sync(&mirror);
        mirror.fixture.tap.intercept = NULL;
        cr_assert(spoiler.spoiled > 0 && strstr(mirror.fixture.host.log, "retired"), "page %u", page);
        mirror_remount(&mirror);
        mirror_finish(&mirror);
    }
}
