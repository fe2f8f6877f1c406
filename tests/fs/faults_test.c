/* Flash that flips bits, lies, and wears out. */
#include "tests/fs/subject.h"

TestSuite(faults, .fini = finish_subject);

enum { LENGTH = 100000 };

static void start_with_a_file(const char *chip)
{
    fixture_start(&subject, chip);
    put("file", LENGTH, 0);
    subject.options.cache_size = 1;
    fixture_remount(&subject);
}

static void expect_no_alarm(void)
{
    struct tephra_info info = fixture_info(&subject);
    cr_assert(!info.damaged && !info.read_only);
    expect(info.bad_blocks, 0);
    expect(subject.host.messages[TEPHRA_ERROR], 0);
}

/* As on a chip whose ECC leaves erased pages alone. */
static int flip_erased_pages(void *context, struct tephra_flash *below, const struct tap_call *call)
{
    int result = tap_forward(below, call);
    uint32_t page_size = below->geometry.page_size;
    for (uint32_t at = 0; call->kind == TAP_READ && at + page_size <= call->length; at += page_size) {
        uint8_t *page = (uint8_t *)call->destination + at;
        if (page[0] == 0xFF && memcmp(page, page + 1, page_size - 1) == 0)
            page[dice_below(context, 16)] ^= 0x10;
    }
    return result;
}

Test(faults, flipped_bits_in_erased_pages_raise_no_alarm)
{
    start_with_a_file(TINY_NAND);
    fixture_inject(&subject, "erased-bitflip=0.0003");
    for (unsigned i = 0; i < 10; i++) {
        put(numbered(i).text, 3000, 0);
        fixture_sync(&subject);
        fixture_cut_power(&subject);
        subject.tap.intercept = flip_erased_pages;
        subject.tap.context = &subject.host.dice;
        fixture_check(&subject);
        fixture_mount(&subject);
        subject.tap.intercept = NULL;
    }
    for (unsigned i = 0; i < 10; i++)
        cr_assert(holds(numbered(i).text, 3000, 0));
    expect_no_alarm();
}

Test(faults, a_block_that_reads_disturb_is_scrubbed_in_time_and_not_retired)
{
    start_with_a_file(TINY_NAND);
    put("neighbour", 2000, 0);
    put("popular", 8000, 0);
    fixture_remount(&subject);
    uint64_t programs = fixture_stats(&subject).page_programs;
    fixture_inject(&subject, "read-disturb=100");
    for (unsigned i = 0; i < 400; i++) {
        cr_assert(holds("popular", 8000, 0));
        fixture_idle(&subject);
    }
    cr_assert(holds("neighbour", 2000, 0) && holds("file", LENGTH, 0));
    cr_assert_gt(fixture_stats(&subject).page_programs, programs);
    fixture_inject(&subject, "none");
    expect_no_alarm();
}

Test(faults, a_chip_that_always_needs_correcting_causes_no_scrub_loop)
{
    start_with_a_file("nand:size=1M,block=16K,page=512,ecc=1");
    fixture_inject(&subject, "always-flip=1");
    uint64_t erases = 0;
    for (unsigned i = 0; i < 20; i++) {
        if (i == 10)
            erases = fixture_stats(&subject).block_erases;
        cr_assert(holds("file", LENGTH, 0));
        fixture_idle(&subject);
    }
    expect(fixture_stats(&subject).block_erases, erases);
    expect_no_alarm();
}

static struct tephra_scrub_totals scrub(void)
{
    struct tephra_scrub_totals totals = {0};
    uint32_t cursor = 0;
    int result;
    while ((result = tephra_scrub(subject.fs, &cursor, &totals)) > 0)
        continue;
    expect(result, 0);
    return totals;
}

/* Reports the corrections at which data should move, for one block until it is erased. */
static int weaken_block(void *context, struct tephra_flash *below, const struct tap_call *call)
{
    uint32_t *block = context;
    int result = tap_forward(below, call);
    if (call->block == *block && call->kind == TAP_ERASE)
        *block = UINT32_MAX;
    return call->block == *block && call->kind == TAP_READ ? (int)below->scrub_threshold : result;
}

Test(faults, a_scrub_moves_the_weak_block_and_no_other)
{
    start_with_a_file(TINY_NAND);
    struct tephra_scrub_totals totals = scrub();
    cr_assert_gt(totals.blocks_read, LENGTH / subject.flash->geometry.block_size);
    expect(totals.blocks_moved, 0);

    uint32_t block = locate("file", LENGTH, 0).block;
    subject.tap.intercept = weaken_block;
    subject.tap.context = &block;
    totals = scrub();
    expect(totals.blocks_moved, 1);
    expect(totals.records_lost, 0);
    expect(scrub().blocks_moved, 0);
    subject.tap.intercept = NULL;
    cr_assert(holds("file", LENGTH, 0));
}

Test(faults, a_scrub_writes_a_weak_anchor_anew)
{
    start_with_a_file(TINY_NAND);
    uint32_t moved = 0;
    subject.tap.intercept = weaken_block;
    for (uint32_t anchor = 0; anchor < 4; anchor++) {
        uint32_t block = anchor;
        subject.tap.context = &block;
        moved += scrub().blocks_moved;
    }
    subject.tap.intercept = NULL;
    cr_assert_gt(moved, 0);
    expect_no_alarm();
}

Test(faults, a_scrub_counts_what_it_cannot_read_and_saves_the_rest)
{
    start_with_a_file(TINY_NAND);
    put("victim", 2000, 0);
    put("neighbour", 2000, 0);
    fixture_remount(&subject);
    kill_page(locate("victim", 2000, 0));
    char bytes[2000];
    expect(scrub().records_lost, 1);
    expect(tephra_read(subject.fs, ino_of("victim"), 0, bytes, sizeof bytes), -EIO);
    cr_assert(holds("neighbour", 2000, 0) && holds("file", LENGTH, 0));
    expect(tephra_unlink(subject.fs, TEPHRA_ROOT, "victim"), 0);
    churn(2);
}

static void start_on_a_chip_that_lies(const char *chip, const char *fault)
{
    fixture_start(&subject, chip);
    put("file", 20000, 0);
    fixture_unmount(&subject);
    subject.flash->fails_silently = true;
    fixture_mount(&subject);
    put("first", 100, 0);
    fixture_inject(&subject, fault);
}

Test(faults, a_chip_that_changes_nothing_fails_the_sync_and_turns_the_volume_read_only)
{
    start_on_a_chip_that_lies(TINY_NOR, "false-success=1");
    expect(try_put("lost", 100, 0) == 100 && tephra_sync(subject.fs) == 0, false);
    cr_assert(fixture_info(&subject).read_only && subject.host.messages[TEPHRA_ERROR] > 0);
    fixture_cut_power(&subject);
    fixture_inject(&subject, "none");
    subject.host.messages[TEPHRA_ERROR] = 0;
    fixture_mount(&subject);
    cr_assert(holds("file", 20000, 0));
    expect_no_alarm();
}

Test(faults, data_that_a_chip_silently_drops_goes_elsewhere)
{
    start_on_a_chip_that_lies(SMALL_NOR, "false-success=0.002");
    for (unsigned i = 0; fixture_info(&subject).bad_blocks == 0; i++) {
        cr_assert_lt(i, 5000);
        put("changing", 3000, i);
        fixture_sync(&subject);
        cr_assert(holds("changing", 3000, i));
    }
    fixture_inject(&subject, "none");
    fixture_remount(&subject);
    cr_assert(holds("file", 20000, 0));
}

Test(faults, the_wrong_ecc_layout_is_named_and_costs_nothing)
{
    static const char *const faults[] = {"wrong-ecc=1", "wrong-ecc=written"};
    start_with_a_file(TINY_NAND);
    fixture_unmount(&subject);
    uint64_t changes = tap_changes(&subject.tap);
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        struct tephra *fs;
        struct tephra_error error;
        fixture_inject(&subject, faults[i]);
        expect(tephra_mount(subject.flash, &subject.host.calls, NULL, &fs, &error), -EBADMSG);
        cr_assert(strstr(error.text, "ECC"), "%s", error.text);
        const struct tephra_check_options repair = {.repair = TEPHRA_REPAIR_ALL};
        expect(
            tephra_check(subject.flash, &subject.host.calls, &repair, &(struct tephra_check_totals){0}, NULL),
            -EBADMSG);
    }
    expect(tap_changes(&subject.tap), changes);
    fixture_inject(&subject, "none");
    fixture_mount(&subject);
    cr_assert(holds("file", LENGTH, 0));
}

Test(faults, a_worn_out_volume_says_so_and_keeps_all_that_was_synced)
{
    static const char *const chips[] = {TINY_NOR, TINY_NAND};
    for (size_t i = 0; i < COUNT_OF(chips); i++) {
        if (i > 0)
            finish_subject();
        fixture_start(&subject, chips[i]);
        put("file", 20000, 0);
        fixture_inject(&subject, "endurance=12");
        unsigned version = 0;
        while (try_put(numbered(version % 2).text, 2000, version) == 2000 && tephra_sync(subject.fs) == 0)
            version++;
        cr_assert_gt(fixture_stats(&subject).block_erases, 6 * subject.flash->geometry.block_count);
        cr_assert_str_not_empty(subject.host.log);

        fixture_cut_power(&subject);
        fixture_check(&subject);
        fixture_mount(&subject);
        cr_assert(holds("file", 20000, 0) && holds(numbered((version - 1) % 2).text, 2000, version - 1));
        fixture_cut_power(&subject);
    }
}

Test(faults, a_ring_block_that_is_lost_whole_is_no_silent_rollback)
{
    fixture_start(&subject, TINY_NAND);
    put("file", 3000, 1);
    fixture_unmount(&subject);
    /* The format's anchors are in the ring's first block, and this mount's in the second. */
    expect(subject.flash->ops->erase(subject.flash, 1), 0);
    expect(tephra_mount(subject.flash, &subject.host.calls, NULL, &subject.fs, NULL), -EUCLEAN);
}

/* Rebuilding the index is no cure for a poor supply. */
Test(faults, a_mount_that_fails_in_noise_does_not_call_the_volume_damaged)
{
    start_with_a_file("nand:size=2M,block=32K,page=2K");
    fixture_unmount(&subject);
    unsigned failures = 0;
    for (unsigned seed = 0; seed < 20; seed++) {
        char fault[32];
        (void)snprintf(fault, sizeof fault, "seed=%u", seed);
        fixture_inject(&subject, fault);
        fixture_inject(&subject, "bitflip=0.002");
        struct tephra_error error;
        struct tephra *fs = NULL;
        if (tephra_mount(subject.flash, &subject.host.calls,
                         &(struct tephra_mount_options){.read_only = true}, &fs, &error) < 0) {
            cr_assert(strstr(error.text, "check the supply"), "seed %u: %s", seed, error.text);
            failures++;
        }
        tephra_abandon(fs);
    }
    cr_assert_gt(failures, 0);
    fixture_inject(&subject, "none");
    fixture_mount(&subject);
}
