/* The anchor ring. An anchor's `durable` serves here to tell it from the others. */
#include "fs/store/media/program.h"
#include "fs/store/read/ring.h"
#include "fs/store/write/ring_write.h"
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

static uint32_t operations_per_pair(void)
{
    return 2 * anchor_slot_size(&rig.media.layout) / rig.media.layout.page_size;
}

/* Openings as opening_run makes them, most of them cut in a way that reads differently each time. */
Test(ring, no_mount_takes_a_checkpoint_that_an_opening_may_have_overwritten)
{
    for (uint64_t seed = 0; seed < 12; seed++) {
        struct dice dice = {seed};
        start(chips[seed % COUNT_OF(chips)]);
        struct anchor anchor = {.checkpoint = {1, 1}};
        cr_assert_eq(ring_write(&ring, 1, &anchor), 0);
        uint64_t anchored = 1, tried = 1, written = 1;
        uint32_t last_log = 1;
        for (unsigned cut = 0; cut < 1500; cut++) {
            rig_restart(&rig);
            cr_assert_eq(ring_find(&ring, &rig.media, false, &anchor, NULL), 0, "seed %d, cut %u", (int)seed,
                         cut);
            free_other_blocks();
            const uint64_t found = anchor.checkpoint.counter;
            cr_assert((found == anchored || found == tried) && ring.sequence.mount >= last_log,
                      "seed %d, cut %u: found %d, not %d or %d", (int)seed, cut, (int)found, (int)anchored,
                      (int)tried);
            chip_arm_cut(rig.fixture.chip, dice_below(&dice, 2 * operations_per_pair() + 4),
                         CHIP_TEAR_UNSTABLE);
            for (const uint32_t mount = ring.sequence.mount + 1; ring_write(&ring, mount, &anchor) == 0;) {
                anchored = anchor.checkpoint.counter;
                last_log = mount;
                tried = ++written;
                anchor.checkpoint = (struct sequence){mount, tried};
            }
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

/* Returns how many slots the opening's first anchor takes. */
static uint32_t close_log(void)
{
    cr_assert_geq(find_anchor(), 0);
    cr_assert_eq(write_anchor(0), 0);
    return ring.slot;
}

Test(ring, only_an_anchor_that_may_vanish_is_repeated)
{
    start(TINY_NAND);
    cr_assert_eq(write_anchor(1), 0);
    cr_assert_eq(close_log(), 2, "a new volume's");
    cr_assert_eq(close_log(), 4, "the first in its block");
    cr_assert_eq(close_log(), 2, "the second");
    cr_assert_eq(write_anchor(2), 0);
    kill_slot(3);
    cr_assert_eq(close_log(), 4, "one without its second copy");
    rig_finish(&rig);
}

Test(ring, an_unmount_never_starts_a_block)
{
    start(TINY_NAND);
    for (unsigned run = 1; run <= anchor_slots_per_block(&rig.media.layout); run++) {
        for (unsigned written = 0; written < run; written++)
            cr_assert_eq(write_anchor(written + 1), 0);
        const struct anchor clean = {.checkpoint = {1, run + 1}, .closed = true, .clean = true};
        cr_assert_eq(ring_write(&ring, ring.sequence.mount, &clean), 0);
        cr_assert_gt(ring.slot, 2, "after a run of %u", run);
        cr_assert_eq(find_anchor(), 0);
    }
    rig_finish(&rig);
}

/* As a cut left them when an earlier release erased a block's sectors without a barrier. */
Test(ring, older_anchors_in_the_later_sectors_of_a_block_are_ignored)
{
    enum { HALF = 8192 };
    static uint8_t stale[HALF];
    start("nor:size=256K,block=4K");
    int64_t newest = 0;
    while (ring.newest != 1)
        cr_assert_eq(write_anchor((uint64_t)++newest), 0);
    cr_assert_eq(media_read_direct(&rig.media, 0, HALF, stale, HALF), 0);
    while (ring.newest != 0)
        cr_assert_eq(write_anchor((uint64_t)++newest), 0);
    cr_assert_eq(write_anchor((uint64_t)++newest), 0);
    cr_assert_eq(media_program(&rig.media, 0, HALF, stale, HALF), 0);
    cr_assert_eq(find_anchor(), newest);
    rig_finish(&rig);
}

Test(ring, a_flashed_image_does_not_go_on_in_stand_ins_alone)
{
    start(TINY_NAND);
    rig.media.identity.birth = 0;
    cr_assert_eq(ring_write(&ring, 1, &(struct anchor){.checkpoint = {1, 1}, .durable = 1, .unopened = true}),
                 0);
    for (block_number block = 0; block < rig.media.layout.ring_blocks; block++)
        fixture_fail_block(&rig.fixture, block);
    cr_assert_eq(find_anchor(), 1);
    cr_assert_eq(write_anchor(2), -ENXIO);
    rig_finish(&rig);
}
