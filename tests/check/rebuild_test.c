/* Volumes that have lost their anchors, their summaries or nodes of their index. */
#include "tests/check/aged.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <string.h>
#include <sys/stat.h>

typedef void trial_fn(struct mirror *aged);

static void try_aged_volumes(trial_fn *try, unsigned seeds)
{
    for (unsigned i = 0; i < effort(seeds) * AGED_CHIPS; i++) {
        struct mirror aged;
        aged_grow(&aged, i % AGED_CHIPS, i, 2);
        try(&aged);
        mirror_finish(&aged);
    }
}

static void must_salvage(struct fixture *copy, const struct model *expected)
{
    const uint64_t changes = tap_changes(&copy->tap);
    copy->options.salvage = true;
    aged_must_match(copy, expected);
    copy->options.salvage = false;
    require(copy, tap_changes(&copy->tap) == changes, "a salvage wrote");
}

static void lose_anchors(struct mirror *aged)
{
    struct fixture copy;
    aged_rest(aged);
    aged_copy(&copy, aged, ", without anchors");
    wipe_anchors(&copy);
    require(&copy, !aged_never_lies(&copy, &aged->model), "it mounts");
    must_salvage(&copy, &aged->model);
    require(&copy, must_repair(&copy, TEPHRA_REPAIR_SAFE, true).totals.problems == 1,
            "that was not one problem");
    aged_must_match(&copy, &aged->model);

    wipe_summaries(&copy);
    wipe_anchors(&copy);
    must_salvage(&copy, &aged->model);
    must_repair(&copy, TEPHRA_REPAIR_ALL, true);
    aged_must_match(&copy, &aged->model);
    fixture_finish(&copy);
}

Test(rebuild, restores_an_aged_volume_exactly_without_anchors_or_summaries)
{
    try_aged_volumes(lose_anchors, 2);
}

static void fill_and_lose_anchors(struct mirror *aged)
{
    mirror_fill(aged, 0);
    lose_anchors(aged);
}

Test(rebuild, works_on_a_full_volume)
{
    try_aged_volumes(fill_and_lose_anchors, 1);
}

static void cut_and_lose_anchors(struct mirror *aged)
{
    struct workload workload = workload_make(aged->fixture.trial.seed, 2000);
    for (unsigned round = 0; round < 4; round++) {
        mirror_run(aged, &workload, 60);
        fixture_cut_power(&aged->fixture);
        wipe_anchors(&aged->fixture);
        must_repair(&aged->fixture, TEPHRA_REPAIR_SAFE, true);
        mirror_recover(aged, &aged->history);
    }
}

Test(rebuild, keeps_all_that_was_synced_before_a_power_cut)
{
    try_aged_volumes(cut_and_lose_anchors, 1);
}

static void tear_and_rebuild(struct mirror *aged)
{
    struct fixture *fixture = &aged->fixture;
    struct workload workload = workload_make(fixture->trial.seed, 2000);
    workload.weights[DO_REMOUNT] = 0;
    for (unsigned round = 0; round < 8; round++) {
        aged->expects_failures = true;
        chip_arm_cut(fixture->chip, dice_below(&workload.dice, 60), CHIP_TEAR_RANDOM);
        for (unsigned call = 0; call < 1000 && chip_has_power(fixture->chip); call++) {
            require(fixture, !fixture_info(fixture).read_only, "the volume has turned read-only");
            mirror_run(aged, &workload, 1);
        }
        fixture_inject(fixture, "none");
        fixture_cut_power(fixture);
        const struct verdict verdict = must_repair(fixture, TEPHRA_REPAIR_SAFE, true);
        require(fixture, verdict.totals.problems == 0, "a cut is taken for damage:\n%s", verdict.text);
        mirror_recover(aged, &aged->history);
    }
}

Test(rebuild, ends_a_torn_log_as_a_mount_would)
{
    try_aged_volumes(tear_and_rebuild, 1);
}

static void lose_each_node(struct mirror *aged)
{
    aged_rest(aged);
    for (unsigned level = 0, n = 0; level < 2; n++) {
        struct fixture copy;
        aged_copy(&copy, aged, ", without node %u of level %u", n, level);
        if (wipe_node(&copy, level, n)) {
            const struct verdict verdict = must_repair(&copy, TEPHRA_REPAIR_ALL, false);
            const struct toll toll = aged_toll(&copy, &aged->model);
            require(&copy, verdict.totals.problems > 0 && toll.gone + toll.altered + toll.returned == 0,
                    "%u moved, %u gone, %u altered and %u returned, after:\n%s", toll.moved, toll.gone,
                    toll.altered, toll.returned, verdict.text);
        } else {
            require(&copy, n > (level == 0), "the index is too small");
            level++;
            n = (unsigned)-1;
        }
        fixture_finish(&copy);
    }
}

Test(rebuild, a_lost_node_costs_no_file_and_brings_no_name_back)
{
    try_aged_volumes(lose_each_node, 1);
}

static void lose_newest_anchors(struct mirror *aged)
{
    struct fixture *fixture = &aged->fixture;
    mirror_remount(aged);
    mirror_create(aged, "latest", S_IFREG | 0644);
    aged_rest(aged);
    const struct landmarks landmarks = find_landmarks(fixture);
    fill_bytes(fixture, landmarks.anchors, landmarks.block_size, 0xFF);
    require(fixture, must_check(fixture, TEPHRA_REPAIR_NONE, false).totals.problems == 1,
            "nothing is noticed");
    must_repair(fixture, TEPHRA_REPAIR_SAFE, false);
    aged_must_match(fixture, &aged->model);
}

Test(rebuild, a_ring_that_has_lost_its_newest_block_is_noticed)
{
    try_aged_volumes(lose_newest_anchors, 1);
}

static void format_with_file(struct fixture *fixture, const char *name, bool image)
{
    static const uint8_t uuid[16] = {1};
    static const uint8_t zeros[512];
    struct tephra_stat stat;
    fixture_format(fixture,
                   &(struct tephra_format_options){
                       .uuid = uuid, .force = true, .image = image, .compression = TEPHRA_COMPRESS_NONE});
    fixture_mount(fixture);
    cr_assert_eq(
        tephra_create(fixture->fs, TEPHRA_ROOT, name, &(struct tephra_new_file){.mode = S_IFREG}, &stat), 0);
    for (uint64_t at = 0; at < (image ? 100 : 300) * KIB; at += sizeof zeros)
        cr_assert_eq(tephra_write(fixture->fs, stat.ino, at, zeros, sizeof zeros), sizeof zeros);
    fixture_unmount(fixture);
}

Test(rebuild, finds_the_numbering_and_ignores_an_older_volume_with_the_same_uuid)
{
    static const uint32_t bad[] = {0, 2, 7, 8, 30};
    struct fixture fixture;
    fixture_init(&fixture, &(struct trial){.chip = TINY_NAND},
                 &(struct chip_factory){.bad_count = COUNT_OF(bad), .bad_blocks = bad});
    format_with_file(&fixture, "old", false);
    format_with_file(&fixture, "new", true);
    wipe_anchors(&fixture);
    cr_assert_eq(must_repair(&fixture, TEPHRA_REPAIR_SAFE, true).totals.data_bytes, 100 * KIB);
    fixture_mount(&fixture);
    cr_assert_eq(tephra_resolve(fixture.fs, "new", NULL), 0);
    cr_assert_eq(tephra_resolve(fixture.fs, "old", NULL), -ENOENT);
    cr_assert_eq(fixture_info(&fixture).bad_blocks, COUNT_OF(bad));
    fixture_finish(&fixture);
}

Test(rebuild, an_image_that_was_never_mounted_takes_its_chip)
{
    struct fixture fixture;
    fixture_init(&fixture, &(struct trial){.chip = TINY_NAND},
                 &(struct chip_factory){.bad_count = 1, .bad_blocks = &(uint32_t){1}});
    fixture_format(&fixture, &(struct tephra_format_options){.image = true, .label = "kept"});
    wipe_anchors(&fixture);
    must_repair(&fixture, TEPHRA_REPAIR_SAFE, true);
    fixture.options.read_only = true;
    fixture_mount(&fixture);
    const struct tephra_info info = fixture_info(&fixture);
    cr_assert(!info.unopened && info.bad_blocks == 1 && strcmp(info.label, "kept") == 0);
    fixture_finish(&fixture);
}

Test(rebuild, damage_just_before_the_last_checkpoint_is_not_taken_for_a_cut)
{
    struct mirror aged;
    mirror_start(&aged, &(struct trial){.chip = TINY_MLC});
    mirror_write(&aged, mirror_create(&aged, "last", S_IFREG | 0644), 0, 100, TEXTURE_NOISE);
    aged_rest(&aged);
    flip_byte(&aged.fixture, find_data(&aged.fixture), 1);
    cr_assert(strstr(must_check(&aged.fixture, TEPHRA_REPAIR_NONE, true).text, "/last: the data"));
    wipe_anchors(&aged.fixture);
    cr_assert(strstr(must_check(&aged.fixture, TEPHRA_REPAIR_NONE, true).text, "/last: the data"));
    mirror_finish(&aged);
}

Test(rebuild, leaves_blank_flash_alone)
{
    struct fixture fixture;
    fixture_init(&fixture, &(struct trial){.chip = TINY_NAND}, NULL);
    const struct verdict verdict = try_check(&fixture, TEPHRA_REPAIR_ALL, true);
    cr_assert_eq(verdict.status, -EMEDIUMTYPE);
    cr_assert(strstr(verdict.text, "no tephrafs volume"));
    cr_assert_eq(tap_changes(&fixture.tap), 0);
    fixture_finish(&fixture);
}
