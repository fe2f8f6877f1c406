/* The anchor ring. An anchor's `durable` serves here to tell it from the others. */
#include "fs/store/ring.h"
#include "fs/store/ring_search.h"
#include "tests/store/rig.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <stdio.h>

static const char *const chips[] = {"nor:size=256K,block=16K", TINY_NAND, TINY_MLC};
static struct rig rig;
static struct ring ring;

/* The blocks past the ring hold nothing here, so they are free to stand in. */
static void free_other_blocks(void)
{
    if (blocks_holds_data(&rig.blocks, ring.newest))
        blocks_set(&rig.blocks, ring.newest, BLOCK_STAND_IN);
    blocks_reclaim(&rig.blocks);
}

static void start(const char *chip)
{
    rig_start(&rig, chip);
    ring = ring_without_anchors(&rig.media);
    free_other_blocks();
}

static int write_anchor(uint64_t number)
{
    return ring_write(&ring, ring.sequence.mount + !ring.writable,
                      &(struct anchor){.checkpoint = {1, number}, .durable = number});
}

/* As a new mount would. Returns the anchor's number, or an error. */
static int64_t find_anchor(void)
{
    struct anchor anchor;
    rig_restart(&rig);
    const int status = ring_find(&ring, &rig.media, false, &anchor, NULL);
    free_other_blocks();
    return status < 0 ? status : (int64_t)anchor.durable;
}

Test(ring, the_newest_anchor_is_found_wherever_it_is)
{
    for (size_t i = 0; i < COUNT_OF(chips); i++) {
        start(chips[i]);
        int64_t newest = 0;
        for (unsigned run = 1; run <= 70; run++) {
            for (unsigned written = 0; written < run; written++)
                cr_assert_eq(write_anchor((uint64_t)++newest), 0);
            cr_assert_eq(find_anchor(), newest, "%s after a run of %u", chips[i], run);
        }
        rig_finish(&rig);
    }
}

Test(ring, cut_after_cut_never_loses_an_anchor_that_was_written)
{
    for (size_t i = 0; i < COUNT_OF(chips); i++) {
        struct dice dice = {i};
        start(chips[i]);
        int64_t safe = 0, tried = 0;
        cr_assert_eq(write_anchor(0), 0);
        for (unsigned cut = 0; cut < 300; cut++) {
            chip_arm_cut(rig.fixture.chip, dice_length(&dice, 80) - 1, CHIP_TEAR_RANDOM);
            while (write_anchor((uint64_t)++tried) == 0)
                safe = tried;
            const int64_t found = find_anchor();
            cr_assert(found >= safe && found <= tried, "%s, cut %u: found %d, and %d was safe", chips[i], cut,
                      (int)found, (int)safe);
        }
        rig_finish(&rig);
    }
}

static void kill_slot(uint32_t slot)
{
    char fault[32];
    (void)snprintf(fault, sizeof fault, "kill-page=%u:%u", ring.safe, slot);
    fixture_inject(&rig.fixture, fault);
}

Test(ring, one_copy_is_enough_and_an_older_anchor_never_stands_in)
{
    start(TINY_NAND);
    for (uint64_t number = 1; number <= 3; number++)
        cr_assert_eq(write_anchor(number), 0);
    kill_slot(5);
    cr_assert_eq(find_anchor(), 3);
    kill_slot(4);
    cr_assert_eq(find_anchor(), -EUCLEAN);
    rig_finish(&rig);
}

Test(ring, anchors_are_found_however_many_blocks_of_the_ring_have_failed)
{
    start(TINY_NAND);
    cr_assert_eq(write_anchor(1), 0);
    fixture_fail_block(&rig.fixture, 1);
    fixture_fail_block(&rig.fixture, 2);
    cr_assert_eq(find_anchor(), 1);
    cr_assert(write_anchor(2) == 0 && ring.safe == 3);
    fixture_fail_block(&rig.fixture, 0);
    cr_assert_eq(find_anchor(), 2);
    cr_assert(write_anchor(3) == 0 && ring.newest == 3);
    cr_assert_eq(rig.media.identity.features.incompatible, FEATURE_STAND_INS);
    cr_assert_eq(find_anchor(), 3);
    fixture_fail_block(&rig.fixture, 3);
    for (int64_t number = 4; number < 50; number++) {
        cr_assert(write_anchor((uint64_t)number) == 0 && ring.newest > 3);
        cr_assert_eq(find_anchor(), number);
    }
    rig_finish(&rig);
}
