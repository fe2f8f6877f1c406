/* Particular ways in which a power cut has cost users of other file systems their data. */
#include "tests/fs/subject.h"

#include "tests/support/model.h"

TestSuite(torn, .fini = finish_subject);

enum { OLD = 3000 };

static void start_with_a_synced_file(const char *chip)
{
    fixture_start(&subject, chip);
    put("old", OLD, 0);
    fixture_sync(&subject);
}

/* Writes and syncs "new". Returns false if that took too few programs to be cut. */
static bool cut_a_write(size_t length, uint64_t after, enum chip_tear tear)
{
    chip_arm_cut(subject.chip, after, tear);
    if (try_put("new", length, 0) == (int64_t)length && tephra_sync(subject.fs) == 0) {
        fixture_inject(&subject, "none");
        return false;
    }
    fixture_cut_power(&subject);
    return true;
}

static void expect_later_mounts_to_show_the_same(void)
{
    struct model first = {0};
    struct tephra_error error;
    fixture_mount(&subject);
    cr_assert_eq(model_load(&first, subject.fs, &error), 0, "%s", error.text);
    for (unsigned i = 0; i < 3; i++) {
        struct model later = {0};
        fixture_cut_power(&subject);
        fixture_mount(&subject);
        cr_assert_eq(model_load(&later, subject.fs, &error), 0, "%s", error.text);
        cr_assert(model_matches(&first, &later, &error), "%s", error.text);
        model_free(&later);
    }
    model_free(&first);
}

/* The write crosses into a new block, so a header is among the pages cut. */
Test(torn, later_mounts_show_what_the_first_did_though_a_cut_page_changes)
{
    static const enum chip_tear tears[] = {CHIP_TEAR_FADES, CHIP_TEAR_VANISHES, CHIP_TEAR_EMERGES};
    uint64_t after = 0;
    start_with_a_synced_file(TINY_NAND);
    for (; cut_a_write(17000, after / COUNT_OF(tears), tears[after % COUNT_OF(tears)]); after++) {
        expect_later_mounts_to_show_the_same();
        finish_subject();
        start_with_a_synced_file(TINY_NAND);
    }
    cr_assert_gt(after, 33 * COUNT_OF(tears));
}

static int cut_the_erase(void *context, struct tephra_flash *below, const struct tap_call *call)
{
    if (call->kind == TAP_ERASE)
        chip_arm_cut(subject.chip, 0, *(const enum chip_tear *)context);
    return tap_forward(below, call);
}

/* The chip counts a program of such cells as a violation. */
Test(torn, a_block_whose_erase_was_cut_is_erased_again_before_use)
{
    enum chip_tear tears[] = {CHIP_TEAR_HEADER, CHIP_TEAR_LOOKS_ERASED};
    start_with_a_synced_file(TINY_NOR);
    for (size_t i = 0; i < COUNT_OF(tears); i++) {
        churn(2);
        subject.tap.intercept = cut_the_erase;
        subject.tap.context = &tears[i];
        while (try_put("new", 5000, 0) == 5000 && tephra_sync(subject.fs) == 0)
            continue;
        subject.tap.intercept = NULL;
        fixture_cut_power(&subject);
        fixture_mount(&subject);
    }
    churn(3);
    expect(chip_violations(subject.chip), 0);
    cr_assert(holds("old", OLD, 0));
}

Test(torn, an_unreadable_last_page_is_no_damage_and_its_block_comes_back)
{
    start_with_a_synced_file(TINY_NAND);
    uint32_t block = locate("old", OLD, 0).block;
    uint32_t erases = chip_block_info(subject.chip, block).erase_count;
    cr_assert(cut_a_write(100, 0, CHIP_TEAR_ECC_ERROR));
    fixture_check(&subject);
    fixture_mount(&subject);
    churn(3);
    cr_assert_gt(chip_block_info(subject.chip, block).erase_count, erases);
    expect(fixture_info(&subject).bad_blocks, 0);
    cr_assert_not(fixture_info(&subject).damaged);
    cr_assert(holds("old", OLD, 0));
}

static void count_old(void *context, const struct tephra_problem *problem)
{
    if (problem->path && strcmp(problem->path, "/old") == 0)
        ++*(unsigned *)context;
}

Test(torn, an_unreadable_synced_page_is_damage_and_no_older_version_is_served)
{
    start_with_a_synced_file(TINY_NAND);
    put("old", OLD, 1);
    for (unsigned i = 0; i < 3; i++) {
        fixture_sync(&subject);
        put(numbered(i).text, 100, 0);
    }
    fixture_cut_power(&subject);
    kill_page(locate("old", OLD, 1));

    unsigned reports = 0;
    const struct tephra_check_options options = {.context = &reports, .report = count_old};
    expect(tephra_check(subject.flash, &subject.host.calls, &options, &(struct tephra_check_totals){0}, NULL),
           0);
    cr_assert_gt(reports, 0);

    char bytes[OLD];
    fixture_mount(&subject);
    expect(tephra_read(subject.fs, ino_of("old"), 0, bytes, sizeof bytes), -EIO);
    cr_assert(fixture_info(&subject).damaged && subject.host.log[0]);
    cr_assert(holds("file0", 100, 0));
    fixture_cut_power(&subject);
}

Test(torn, synced_data_on_mlc_survives_a_cut_that_ruins_earlier_pages)
{
    for (uint64_t after = 0; after < 8; after++) {
        if (after > 0)
            finish_subject();
        start_with_a_synced_file(LARGE_PAGE_MLC);
        fixture_inject(&subject, "ruin=all");
        cr_assert(cut_a_write(40000, after, CHIP_TEAR_NOISE));
        fixture_mount(&subject);
        cr_assert(holds("old", OLD, 0));
    }
}

Test(torn, a_file_renamed_over_another_is_all_old_or_all_new)
{
    enum { NEW = 20000 };
    unsigned olds = 0, news = 0;
    for (uint64_t after = 0; news == 0; after++) {
        if (after > 0)
            finish_subject();
        start_with_a_synced_file(TINY_NAND);
        chip_arm_cut(subject.chip, after, CHIP_TEAR_RANDOM);
        if (try_put("new", NEW, 0) == NEW &&
            tephra_rename(subject.fs, TEPHRA_ROOT, "new", TEPHRA_ROOT, "old", TEPHRA_RENAME_REPLACE) == 0)
            try_put("later", 100000, 0);
        cr_assert_not(chip_has_power(subject.chip));
        fixture_cut_power(&subject);
        fixture_mount(&subject);
        if (holds("old", OLD, 0)) {
            olds++;
            continue;
        }
        expect(tephra_rename(subject.fs, TEPHRA_ROOT, "old", TEPHRA_ROOT, "new", TEPHRA_RENAME_NOREPLACE), 0);
        cr_assert(holds("new", NEW, 0));
        news++;
    }
    cr_assert_gt(olds, NEW / subject.flash->geometry.page_size);
}

/* Tears the first erase, or the second program, in the anchor ring. */
static int cut_the_ring(void *context, struct tephra_flash *below, const struct tap_call *call)
{
    enum tap_kind kind = *(const enum tap_kind *)context;
    if (call->kind == kind && call->block < 4 && (kind == TAP_ERASE || call->offset > 0))
        chip_arm_cut(subject.chip, 0, kind == TAP_ERASE ? CHIP_TEAR_HEADER : CHIP_TEAR_NOTHING);
    return tap_forward(below, call);
}

Test(torn, a_lone_anchor_over_noise_is_no_damage)
{
    enum tap_kind kinds[] = {TAP_PROGRAM, TAP_ERASE};
    start_with_a_synced_file(TINY_NAND);
    fixture_cut_power(&subject);
    subject.tap.intercept = cut_the_ring;
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        subject.tap.context = &kinds[i];
        if (tephra_mount(subject.flash, &subject.host.calls, NULL, &subject.fs, NULL) < 0)
            subject.fs = NULL;
        cr_assert_not(chip_has_power(subject.chip));
        fixture_cut_power(&subject);
    }
    subject.tap.intercept = NULL;
    fixture_mount(&subject);
    cr_assert(holds("old", OLD, 0));
}
