/* Making a mounted volume read-only, and writable again. */
#include "tests/fs/subject.h"

#include "hal/sim/emulator/array.h"
#include "tests/support/failure.h"

TestSuite(remount, .fini = finish_subject);

enum { SIZE = 20000, MANY_EXTENTS = 600000 };

static const char *const chips[] = {TINY_NOR, TINY_NAND, TINY_MLC};

static void start_on(size_t chip)
{
    if (chip > 0)
        finish_subject();
    fixture_start(&subject, chips[chip]);
}

static void remount(bool read_only)
{
    expect(tephra_remount(subject.fs, read_only), 0);
    expect(fixture_info(&subject).read_only, read_only);
}

static void mount_read_only(void)
{
    subject.options.read_only = true;
    fixture_mount(&subject);
    subject.options.read_only = false;
}

static void expect_stays_read_only(int error)
{
    const uint64_t changes = tap_changes(&subject.tap);
    for (unsigned attempt = 0; attempt < 2; attempt++) {
        expect(tephra_remount(subject.fs, false), error);
        cr_assert(fixture_info(&subject).read_only);
        expect(try_make(TEPHRA_ROOT, "new", S_IFREG), -EROFS);
    }
    expect(tap_changes(&subject.tap), changes);
}

static void expect_writing_to_last(void)
{
    put("later", SIZE, 0);
    fixture_sync(&subject);
    fixture_cut_power(&subject);
    fixture_mount(&subject);
    cr_assert(holds("file", SIZE, 0) && holds("later", SIZE, 0));
}

Test(remount, read_only_closes_the_log_and_then_nothing_reaches_the_flash)
{
    for (size_t chip = 0; chip < COUNT_OF(chips); chip++) {
        start_on(chip);
        churn(2);
        const tephra_ino ino = put("file", SIZE, 0), held = put("held", SIZE, 0);
        expect(tephra_hold(subject.fs, held), 0);
        expect(tephra_unlink(subject.fs, TEPHRA_ROOT, "held"), 0);
        remount(true);
        cr_assert_not(tephra_is_dirty(subject.fs));
        fixture_demand_closed(&subject);

        const uint64_t changes = tap_changes(&subject.tap);
        expect(tephra_write(subject.fs, ino, 0, "a", 1), -EROFS);
        expect(tephra_scrub(subject.fs, &(uint32_t){0}, &(struct tephra_scrub_totals){0}), -EROFS);
        expect(tephra_grow(subject.fs), -EROFS);
        tephra_release(subject.fs, held);
        expect(tephra_step(subject.fs), 0);
        expect(tephra_sync(subject.fs), 0);
        remount(true);
        fixture_verify(&subject);
        fixture_remount(&subject);
        expect(tap_changes(&subject.tap), changes);
        cr_assert(holds("file", SIZE, 0));
    }
}

Test(remount, writes_nothing_in_either_direction_unless_a_file_has_changed)
{
    start_subject();
    put("file", SIZE, 0);
    for (unsigned written = 0; written < 2; written++) {
        if (written)
            remount(true);
        else
            fixture_remount(&subject);
        const uint64_t changes = tap_changes(&subject.tap);
        for (unsigned i = 0; i < 6; i++) {
            remount(i % 3 == 0);
            fixture_idle(&subject);
        }
        expect(tap_changes(&subject.tap), changes);
        put("file", SIZE, 0);
    }
}

Test(remount, writable_leaves_the_changes_of_a_writable_volume_unsynced)
{
    start_subject();
    put("file", 100, 0);
    remount(false);
    cr_assert(tephra_is_dirty(subject.fs));
}

Test(remount, what_is_synced_afterwards_survives_a_cut)
{
    for (size_t chip = 0; chip < COUNT_OF(chips); chip++) {
        start_on(chip);
        put("file", SIZE, 0);
        remount(true);
        remount(false);
        expect_writing_to_last();
        fixture_unmount(&subject);
        mount_read_only();
        remount(false);
        expect(tephra_unlink(subject.fs, TEPHRA_ROOT, "later"), 0);
        expect_writing_to_last();
    }
}

Test(remount, writable_closes_a_log_that_was_cut)
{
    start_subject();
    put("file", SIZE, 0);
    fixture_sync(&subject);
    fixture_cut_power(&subject);
    mount_read_only();
    const uint64_t changes = tap_changes(&subject.tap);
    remount(true);
    expect(tap_changes(&subject.tap), changes);
    remount(false);
    cr_assert_gt(tap_changes(&subject.tap), changes);
    remount(true);
    fixture_demand_closed(&subject);
    remount(false);
    expect_writing_to_last();
}

Test(remount, read_only_finishes_a_volume_that_is_being_built)
{
    fixture_init(&subject, &(struct trial){.chip = SMALL_NAND}, NULL);
    expect(tephra_build(subject.flash, &subject.host.calls, NULL, &subject.fs, NULL), 0);
    put("file", SIZE, 0);
    remount(true);
    fixture_demand_closed(&subject);
    remount(false);
    expect_writing_to_last();
}

/* Leaves an image that was built for a smaller chip. */
static void build_image(const char *chip)
{
    fixture_init(&subject, &(struct trial){.chip = chip}, NULL);
    subject.flash->geometry.block_count -= 8;
    expect(tephra_build(subject.flash, &subject.host.calls, &(struct tephra_format_options){.image = true},
                        &subject.fs, NULL),
           0);
    put("file", SIZE, 0);
    fixture_unmount(&subject);
    subject.flash->geometry.block_count += 8;
}

Test(remount, writable_adopts_the_chip_of_an_image)
{
    build_image(TINY_NAND);
    mount_read_only();
    cr_assert(fixture_info(&subject).unopened);
    remount(false);
    cr_assert_not(fixture_info(&subject).unopened);
    expect(fixture_info(&subject).block_count, subject.flash->geometry.block_count);
    remount(true);
    remount(false);
    expect_writing_to_last();
}

/* The image has been flashed again, and one of its blocks left out. Only a look at them all shows that. */
Test(remount, writable_refuses_an_image_that_a_writable_mount_refuses)
{
    enum { IMAGE_BLOCKS = 12, BLOCK_SIZE = 16 * KIB };
    static uint8_t image[IMAGE_BLOCKS][BLOCK_SIZE];
    build_image(TINY_NAND);
    const uint32_t left_out = locate("file", SIZE, 0).block;
    for (uint32_t block = 0; block < IMAGE_BLOCKS; block++)
        expect(chip_peek(subject.chip, block, 0, image[block], BLOCK_SIZE), 0);
    fixture_mount(&subject);
    expect(tephra_unlink(subject.fs, TEPHRA_ROOT, "file"), 0);
    churn(3);
    fixture_unmount(&subject);
    for (uint32_t block = 0; block < IMAGE_BLOCKS; block++)
        if (block != left_out)
            expect(chip_poke(subject.chip, block, 0, image[block], BLOCK_SIZE), 0);

    expect(fixture_try_mount(&subject, NULL), -EUCLEAN);
    mount_read_only();
    expect_stays_read_only(-EUCLEAN);
    fixture_unmount(&subject);
}

Test(remount, holds_stay_and_a_file_that_is_released_meanwhile_is_freed_afterwards)
{
    start_subject();
    const uint64_t used = fixture_info(&subject).used;
    const tephra_ino kept = put("kept", SIZE, 0), released = put("released", MANY_EXTENTS, 0);
    expect(tephra_hold(subject.fs, kept), 0);
    expect(tephra_hold(subject.fs, released), 0);
    expect(tephra_unlink(subject.fs, TEPHRA_ROOT, "kept"), 0);
    expect(tephra_unlink(subject.fs, TEPHRA_ROOT, "released"), 0);
    remount(true);
    expect(stat_of(released).size, MANY_EXTENTS);
    tephra_release(subject.fs, released);
    expect(tephra_getattr(subject.fs, released, NULL), -ESTALE);
    remount(false);
    fixture_idle(&subject);
    cr_assert_lt(fixture_info(&subject).used, used + 2 * SIZE);
    expect(tephra_link(subject.fs, kept, TEPHRA_ROOT, "kept", NULL), 0);
    cr_assert(holds("kept", SIZE, 0));
}

Test(remount, read_only_leaves_no_deleted_file_for_the_next_mount_to_free)
{
    start_subject();
    put("file", MANY_EXTENTS, 0);
    expect(tephra_unlink(subject.fs, TEPHRA_ROOT, "file"), 0);
    remount(true);
    const uint64_t changes = tap_changes(&subject.tap);
    fixture_remount(&subject);
    fixture_idle(&subject);
    expect(tap_changes(&subject.tap), changes);
}

Test(remount, read_only_does_not_open_a_volume_just_to_free_a_file_that_was_held)
{
    start_subject();
    expect(tephra_hold(subject.fs, put("file", SIZE, 0)), 0);
    expect(tephra_unlink(subject.fs, TEPHRA_ROOT, "file"), 0);
    remount(true);
    const uint64_t changes = tap_changes(&subject.tap);
    fixture_remount(&subject);
    remount(true);
    expect(tap_changes(&subject.tap), changes);
}

Test(remount, a_salvage_a_mount_by_number_and_a_read_only_device_stay_read_only)
{
    static const struct tephra_mount_options ways[] = {{.salvage = true}, {.by_number = true}, {0}};
    start_subject();
    put("file", SIZE, 0);
    for (size_t i = 0; i < COUNT_OF(ways); i++) {
        subject.options = ways[i];
        subject.flash->read_only = i == COUNT_OF(ways) - 1;
        fixture_remount(&subject);
        expect_stays_read_only(-EROFS);
        remount(true);
        cr_assert(holds("file", SIZE, 0));
    }
}

Test(remount, a_volume_that_its_device_can_only_read_stays_read_only)
{
    fixture_start(&subject, TINY_NOR);
    put("file", SIZE, 0);
    fixture_unmount(&subject);
    const struct tephra_geometry geometry = subject.flash->geometry;
    subject.flash->geometry.page_size *= 2;
    mount_read_only();
    expect_stays_read_only(-EMEDIUMTYPE);
    subject.flash->geometry = geometry;
}

Test(remount, a_volume_that_has_lost_a_frame_stays_read_only)
{
    start_subject();
    put("file", SIZE, 0);
    put("other", 100, 0);
    for (unsigned version = 1; version < 5; version++) {
        fixture_sync(&subject);
        put("other", 100, version);
    }
    fixture_cut_power(&subject);
    kill_page(locate("other", 100, 1));
    for (unsigned asked = 0; asked < 2; asked++) {
        subject.options.read_only = asked;
        fixture_mount(&subject);
        expect_stays_read_only(-EROFS);
        cr_assert(holds("file", SIZE, 0));
        fixture_unmount(&subject);
    }
}

Test(remount, a_volume_that_has_failed_stays_read_only_and_tells_of_what_it_could_not_write)
{
    fixture_start(&subject, TINY_NOR);
    put("file", SIZE, 0);
    fixture_sync(&subject);
    put("lost", 100, 0);
    fixture_inject(&subject, "false-success=1");
    expect(tephra_remount(subject.fs, true), -EIO);
    fixture_inject(&subject, "none");
    expect(tephra_remount(subject.fs, true), -EIO);
    expect_stays_read_only(-EROFS);
    cr_assert(holds("file", SIZE, 0));
    fixture_cut_power(&subject);
}

Test(remount, a_volume_whose_device_has_been_unplugged_stays_read_only_when_it_is_back)
{
    start_subject();
    put("file", SIZE, 0);
    struct failure failure = {.kind = UNPLUGGED, .number = 1};
    failure_arm(&failure, &subject);
    expect(tephra_sync(subject.fs), -EIO);
    failure_disarm(&failure);
    expect_stays_read_only(-EROFS);
    fixture_cut_power(&subject);
}

/* A call that is refused opens the volume, which takes a block, and does not clean. */
Test(remount, a_full_volume_loses_no_room_to_hundreds_of_them)
{
    enum { ROUNDS = 300 };
    for (size_t chip = 0; chip < COUNT_OF(chips); chip++) {
        start_on(chip);
        put("small", 100, 0);
        const uint64_t size = fill("filler");
        for (unsigned round = 0; round < ROUNDS; round++) {
            remount(true);
            remount(false);
            const uint32_t free_blocks = fixture_info(&subject).free_blocks;
            expect(try_make(TEPHRA_ROOT, "new", S_IFREG), -ENOSPC);
            cr_assert_geq(fixture_info(&subject).free_blocks, free_blocks, "in round %u", round);
            if (round % 4 == 3)
                put("small", 100, round);
        }
        expect(tephra_unlink(subject.fs, TEPHRA_ROOT, "filler"), 0);
        cr_assert_geq(fill("filler"), size - KIB);
    }
}

/* Leaves the subject ready for a remount, and returns whether that is to read-only. */
typedef bool prelude_fn(void);

static bool after_a_write(void)
{
    fixture_mount(&subject);
    put("file", SIZE, 0);
    return true;
}

static bool after_a_read_only_mount(void)
{
    mount_read_only();
    return false;
}

/* Returns whether the remount met the failure. Without `retry`, the volume is used as that has left it. */
static bool remount_through(const struct fixture *origin, prelude_fn *prelude, struct failure failure,
                            bool retry)
{
    fixture_branch(&subject, origin, origin->chip);
    const bool read_only = prelude();
    failure_arm(&failure, &subject);
    const int result = tephra_remount(subject.fs, read_only);
    const bool struck = failure_has_struck(&failure);
    failure_disarm(&failure);
    require(&subject, result == 0 || (struck && result != -EROFS), "it gave %d", result);
    require(&subject, fixture_info(&subject).read_only == (read_only == (result == 0)),
            "it gave %d, and the volume says otherwise", result);
    require(&subject, holds("file", SIZE, 0), "a file has changed");
    if (retry) {
        remount(read_only);
        remount(true);
        fixture_demand_closed(&subject);
    }
    remount(false);
    expect_writing_to_last();
    require(&subject, !fixture_info(&subject).unopened, "it is still an image");
    finish_subject();
    return struck;
}

static void fail_at_every_point(prelude_fn *prelude)
{
    static const enum failure_kind kinds[] = {NO_MEMORY_LEFT, BLOCK_FAILS, REQUEST_LOST, ANSWER_LOST};
    struct fixture origin;
    fixture_branch(&origin, &subject, subject.chip);
    fixture_finish(&subject);
    for (size_t i = 0; i < 2 * COUNT_OF(kinds); i++) {
        struct failure failure = {.kind = kinds[i / 2], .number = 1};
        while (remount_through(&origin, prelude, failure, i % 2))
            failure.number++;
        cr_assert_gt(failure.number, 2);
    }
    fixture_branch(&subject, &origin, origin.chip);
    fixture_finish(&origin);
}

#define FEW_BLOCKS_MLC "mlc:size=512K,block=16K,page=512,pair-distance=3"

Test(remount, read_only_may_fail_at_any_point_and_leave_the_volume_writable)
{
    fixture_start(&subject, FEW_BLOCKS_MLC);
    fixture_unmount(&subject);
    fail_at_every_point(after_a_write);
}

Test(remount, writable_may_fail_at_any_point_after_a_cut_and_be_tried_again)
{
    fixture_start(&subject, FEW_BLOCKS_MLC);
    put("file", SIZE, 0);
    fixture_sync(&subject);
    fixture_cut_power(&subject);
    fail_at_every_point(after_a_read_only_mount);
}

Test(remount, writable_may_fail_at_any_point_in_adopting_a_chip_and_be_tried_again)
{
    build_image(FEW_BLOCKS_MLC);
    fail_at_every_point(after_a_read_only_mount);
}
