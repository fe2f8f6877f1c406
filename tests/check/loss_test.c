/* Lost pages and blocks, and repairs that are themselves cut short or starved. */
#include "tests/check/aged.h"
#include "tests/support/texture.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* Only a loss that the check has owned up to may leave a name with older contents, or bring back an older
 * name. */
static void must_recover(struct fixture *copy, const struct model *expected)
{
    const struct verdict verdict = must_repair(copy, TEPHRA_REPAIR_ALL, false);
    const struct toll toll = aged_toll(copy, expected);
    if (verdict.totals.problems == 0)
        aged_must_match(copy, expected);
    const bool rolled_back = strstr(verdict.text, "part of the log is lost");
    require(copy,
            rolled_back || (toll.altered == 0 && (toll.returned == 0 || strstr(verdict.text, "may be lost"))),
            "%u altered and %u returned, after:\n%s", toll.altered, toll.returned, verdict.text);
}

static void lose_blocks(struct mirror *aged)
{
    const struct tephra_geometry *geometry = &aged->fixture.flash->geometry;
    const uint32_t size = find_landmarks(&aged->fixture).block_size;
    for (uint64_t at = 0; at < (uint64_t)geometry->block_count * geometry->block_size; at += size) {
        struct fixture copy;
        aged_copy(&copy, aged, ", without the block at %" PRIu64, at);
        fill_bytes(&copy, at, size, at / size % 2 ? 0xFF : 0x5A);
        must_recover(&copy, &aged->model);
        fixture_finish(&copy);
    }
}

Test(loss, any_block_may_be_lost_even_on_a_full_volume)
{
    for (unsigned i = 0; i < effort(AGED_CHIPS); i++) {
        struct mirror aged;
        aged_grow(&aged, i % AGED_CHIPS, i, 1);
        if (i % 2)
            mirror_fill(&aged, 0);
        aged_rest(&aged);
        lose_blocks(&aged);
        mirror_finish(&aged);
    }
}

static void kill_page_at(struct fixture *copy, uint64_t address)
{
    const struct tephra_geometry *geometry = &copy->flash->geometry;
    char fault[64];
    (void)snprintf(fault, sizeof fault, "kill-page=%" PRIu64 ":%" PRIu64, address / geometry->block_size,
                   address % geometry->block_size / geometry->page_size);
    fixture_inject(copy, fault);
}

Test(loss, a_wiped_header_does_not_take_the_checkpoint_behind_it)
{
    struct mirror aged;
    aged_grow(&aged, 1, 2, 0);
    mirror_remount(&aged);
    mirror_create(&aged, "latest", S_IFREG | 0644);
    aged_rest(&aged);
    const struct landmarks landmarks = find_landmarks(&aged.fixture);
    fill_bytes(&aged.fixture, landmarks.checkpoint - landmarks.checkpoint % landmarks.block_size, 100, 0);
    must_repair(&aged.fixture, TEPHRA_REPAIR_SAFE, false);
    aged_must_match(&aged.fixture, &aged.model);
    mirror_finish(&aged);
}

Test(loss, any_page_may_be_killed)
{
    for (unsigned i = 0; i < effort(2); i++) {
        struct mirror aged;
        struct dice dice = {i};
        aged_grow(&aged, 1 + i % 2, i, 1);
        aged_rest(&aged);
        const struct tephra_geometry *geometry = &aged.fixture.flash->geometry;
        const struct landmarks landmarks = find_landmarks(&aged.fixture);
        const uint64_t log = landmarks.checkpoint - landmarks.checkpoint % landmarks.block_size;
        for (unsigned trial = 0; trial < 40; trial++) {
            const uint64_t block =
                trial % 2 ? log : (uint64_t)dice_below(&dice, geometry->block_count) * landmarks.block_size;
            const uint64_t address = trial == 0
                                         ? landmarks.checkpoint
                                         : block + (trial < 8 ? 0 : dice_below(&dice, landmarks.block_size));
            struct fixture copy;
            aged_copy(&copy, &aged, ", without the page at %" PRIu64, address);
            kill_page_at(&copy, address);
            (void)aged_never_lies(&copy, &aged.model);
            must_recover(&copy, &aged.model);
            fixture_finish(&copy);
        }
        mirror_finish(&aged);
    }
}

/* Has the volume need all of a rebuild, and moves to /lost+found. */
static void wound(struct mirror *aged, unsigned chip, uint64_t seed)
{
    aged_grow(aged, chip, seed, 1);
    aged_rest(aged);
    flip_byte(&aged->fixture, find_data(&aged->fixture), 1);
    require(&aged->fixture, wipe_node(&aged->fixture, 0, 1), "the index is too small");
    wipe_anchors(&aged->fixture);
}

static void must_cost_what_it_did(struct fixture *copy, const struct model *expected, struct toll uncut)
{
    must_repair(copy, TEPHRA_REPAIR_ALL, true);
    const struct toll toll = aged_toll(copy, expected);
    require(copy, toll.moved >= 1 && toll.gone == uncut.gone && toll.altered + toll.returned == 0,
            "%u moved, %u gone, %u altered and %u returned", toll.moved, toll.gone, toll.altered,
            toll.returned);
}

static uint64_t cut_points(const struct fixture *fixture)
{
    const struct chip_stats stats = fixture_stats(fixture);
    return stats.page_programs + stats.block_erases;
}

Test(loss, a_repair_may_be_cut_and_run_again)
{
    for (unsigned i = 0; i < effort(AGED_CHIPS); i++) {
        struct mirror aged;
        struct fixture copy;
        struct dice dice = {i};
        wound(&aged, i % AGED_CHIPS, i);
        aged_copy(&copy, &aged, ", uncut");
        must_repair(&copy, TEPHRA_REPAIR_ALL, true);
        const uint64_t points = cut_points(&copy) - cut_points(&aged.fixture);
        const struct toll uncut = aged_toll(&copy, &aged.model);
        fixture_finish(&copy);
        for (unsigned trial = 0; trial < 20; trial++) {
            const uint64_t after = dice_below(&dice, points);
            aged_copy(&copy, &aged, ", cut after %" PRIu64 " in trial %u", after, trial);
            chip_seed(copy.chip, trial);
            chip_arm_cut(copy.chip, after, CHIP_TEAR_RANDOM);
            require(&copy, try_check(&copy, TEPHRA_REPAIR_ALL, true).status < 0, "the cut went unnoticed");
            fixture_cut_power(&copy);
            must_cost_what_it_did(&copy, &aged.model, uncut);
            fixture_finish(&copy);
        }
        mirror_finish(&aged);
    }
}

Test(loss, a_rebuild_that_is_cut_leaves_a_volume_that_mounts)
{
    struct mirror aged;
    unsigned refused = 0;
    aged_grow(&aged, 1, 1, 1);
    aged_rest(&aged);
    for (int status = -1, after = 0; status < 0; after++) {
        struct fixture copy;
        aged_copy(&copy, &aged, ", cut after %d", after);
        chip_arm_cut(copy.chip, (uint64_t)after, CHIP_TEAR_RANDOM);
        status = try_check(&copy, TEPHRA_REPAIR_SAFE, true).status;
        fixture_inject(&copy, "none");
        fixture_cut_power(&copy);
        refused += !aged_never_lies(&copy, &aged.model);
        must_repair(&copy, TEPHRA_REPAIR_SAFE, false);
        aged_must_match(&copy, &aged.model);
        fixture_finish(&copy);
    }
    cr_assert_eq(refused, 0);
    mirror_finish(&aged);
}

Test(loss, a_repair_may_run_out_of_memory_and_be_run_again)
{
    struct mirror aged;
    struct fixture copy;
    wound(&aged, 0, 2);
    aged_copy(&copy, &aged, ", with memory to spare");
    must_check(&copy, TEPHRA_REPAIR_ALL, true);
    const uint64_t allocations = copy.host.allocations;
    const struct toll whole = aged_toll(&copy, &aged.model);
    fixture_finish(&copy);
    for (uint64_t n = 1; n <= allocations; n += 1 + allocations / effort(30)) {
        aged_copy(&copy, &aged, ", from allocation %" PRIu64, n);
        copy.host.failing_allocation = n;
        copy.host.stays_out_of_memory = true;
        cr_assert_eq(try_check(&copy, TEPHRA_REPAIR_ALL, true).status, -ENOMEM, "allocation %" PRIu64, n);
        copy.host.failing_allocation = 0;
        must_cost_what_it_did(&copy, &aged.model, whole);
        fixture_finish(&copy);
    }
    mirror_finish(&aged);
}

static int fail_one_read(void *context, struct tephra_flash *below, const struct tap_call *call)
{
    uint64_t *reads_left = context;
    return call->kind == TAP_READ && (*reads_left)-- == 0 ? -ETIMEDOUT : tap_forward(below, call);
}

Test(loss, a_failed_allocation_or_read_is_an_error_and_not_damage)
{
    struct mirror aged;
    struct fixture copy;
    wound(&aged, 1, 1);
    aged_copy(&copy, &aged, ", with nothing failing");
    must_check(&copy, TEPHRA_REPAIR_NONE, true);
    const uint64_t allocations = copy.host.allocations, reads = copy.tap.calls[TAP_READ];
    for (uint64_t n = 1; n <= allocations; n += 1 + allocations / effort(100)) {
        copy.host.failing_allocation = copy.host.allocations + n;
        cr_assert_eq(try_check(&copy, TEPHRA_REPAIR_NONE, true).status, -ENOMEM, "allocation %" PRIu64, n);
    }
    copy.host.failing_allocation = 0;
    for (uint64_t n = 0; n < reads; n += 1 + reads / effort(100)) {
        uint64_t reads_left = n;
        copy.tap.intercept = fail_one_read;
        copy.tap.context = &reads_left;
        cr_assert_eq(try_check(&copy, TEPHRA_REPAIR_NONE, true).status, -ETIMEDOUT, "read %" PRIu64, n);
        copy.tap.intercept = NULL;
    }
    fixture_finish(&copy);
    mirror_finish(&aged);
}

Test(loss, a_salvage_names_the_file_that_has_lost_a_change)
{
    struct fixture fixture;
    struct tephra_stat file, other;
    const struct tephra_new_file regular = {.mode = S_IFREG};
    fixture_start(&fixture, TINY_NAND);
    cr_assert_eq(tephra_create(fixture.fs, TEPHRA_ROOT, "other", &regular, &other), 0);
    cr_assert_eq(tephra_create(fixture.fs, TEPHRA_ROOT, "set\033tings", &regular, &file), 0);
    fixture_sync(&fixture);
    const uint64_t frame = fixture_stats(&fixture).page_programs;
    cr_assert_eq(tephra_write(fixture.fs, file.ino, 0, "new", 3), 3);
    fixture_sync(&fixture);
    cr_assert_eq(fixture_stats(&fixture).page_programs, frame + 1);
    for (uint64_t i = 0; i < 2; i++) {
        cr_assert_eq(tephra_write(fixture.fs, other.ino, i, "x", 1), 1);
        fixture_sync(&fixture);
    }
    fixture_cut_power(&fixture);
    /* Each sync has taken a page after the checkpoint's. */
    fill_bytes(&fixture, (find_landmarks(&fixture).checkpoint / 512 + 2) * 512, 512, 0);
    fixture.options.salvage = true;
    fixture_mount(&fixture);
    cr_assert(strstr(fixture.host.log, "/set?tings: a change to it may be lost"), "%s", fixture.host.log);
    cr_assert_not(strstr(fixture.host.log, "other"));
    fixture_finish(&fixture);
}

/* Returns the address of the first block that a new mount has written its log to. */
static uint64_t write_blocks_in_a_new_mount(struct fixture *fixture)
{
    uint8_t *noise = texture_make(TEXTURE_NOISE, 1, 50000);
    struct tephra_stat file;
    fixture_start(fixture, TINY_NAND);
    fixture_unmount(fixture);
    const struct landmarks before = find_landmarks(fixture);
    fixture_mount(fixture);
    cr_assert_eq(
        tephra_create(fixture->fs, TEPHRA_ROOT, "new", &(struct tephra_new_file){.mode = S_IFREG}, &file), 0);
    cr_assert_eq(tephra_write(fixture->fs, file.ino, 0, noise, 50000), 50000);
    fixture_unmount(fixture);
    free(noise);
    return (before.checkpoint / before.block_size + 1) * before.block_size;
}

Test(loss, a_mount_notices_lost_anchors_even_if_the_next_header_is_lost_too)
{
    struct fixture fixture;
    const uint64_t first = write_blocks_in_a_new_mount(&fixture);
    const struct landmarks landmarks = find_landmarks(&fixture);
    cr_assert_eq(byte_at(&fixture, first), 'T');
    fill_bytes(&fixture, landmarks.anchors, landmarks.block_size, 0xFF);
    fill_bytes(&fixture, first, 512, 0xFF);
    cr_assert_eq(tephra_mount(fixture.flash, &fixture.host.calls, NULL, &fixture.fs, NULL), -EUCLEAN);
    fixture_finish(&fixture);
}

Test(loss, a_repair_tells_of_lost_changes_before_it_writes)
{
    struct fixture fixture;
    (void)write_blocks_in_a_new_mount(&fixture);
    const struct landmarks landmarks = find_landmarks(&fixture);
    fill_bytes(&fixture, landmarks.checkpoint - landmarks.checkpoint % landmarks.block_size,
               landmarks.block_size, 0xFF);
    chip_arm_cut(fixture.chip, 0, CHIP_TEAR_RANDOM);
    cr_assert_lt(try_check(&fixture, TEPHRA_REPAIR_ALL, false).status, 0);
    cr_assert(strstr(fixture.host.log, "lost some of its changes"), "%s", fixture.host.log);
    fixture_finish(&fixture);
}
