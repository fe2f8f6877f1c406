/* What snapshots cost, in pages of nand-128m. docs/performance.md gives the figures. */
#include "tests/fs/trees.h"

#include <inttypes.h>

enum { NOW = TEPHRA_ROLLBACK_NOW, FORCE = TEPHRA_ROLLBACK_FORCE };

static void start_large(void)
{
    fixture_start(&subject, "nand-128m");
}

TestSuite(snapshot_costs, .init = start_large, .fini = finish_subject);

static uint64_t pages_since(const struct chip_stats *before)
{
    return fixture_stats(&subject).page_programs - before->page_programs;
}

Test(snapshot_costs, taking_one_and_rolling_back_cost_a_few_pages_however_much_is_dirty)
{
    for (unsigned round = 0; round < 3; round++) {
        for (unsigned i = 0; i < 5000; i++)
            put(numbered(i).text, 10, round);
        fixture_sync(&subject);
        const struct chip_stats before = fixture_stats(&subject);
        snap(numbered(round).text);
        expect(pages_since(&before), round == 0 ? 3 : 1);
    }
    const struct chip_stats before = fixture_stats(&subject);
    expect(tephra_snapshot_rollback(subject.fs, numbered(0).text, NOW | FORCE), 0);
    expect(pages_since(&before), 1);
}

static uint64_t pages_to_mount(void)
{
    const uint64_t before = fixture_stats(&subject).page_reads;
    cr_assert_eq(tephra_mount(subject.flash, &subject.host.calls, NULL, &subject.fs, NULL), 0);
    return fixture_stats(&subject).page_reads - before;
}

Test(snapshot_costs, a_mount_stays_within_its_bounds_with_all_the_snapshots_that_it_can_have)
{
    enum { FILES = 4000, CLEAN_MAX = 50, AFTER_CUT_MAX = 600 };
    for (unsigned i = 0; i < FILES; i++) {
        put(numbered(i).text, 10, 0);
        if (i % 15 == 0 && i / 15 < TEPHRA_SNAPSHOTS_MAX)
            snap(numbered(i).text);
    }
    fixture_unmount(&subject);
    const uint64_t clean = pages_to_mount();
    uint64_t worst = 0;
    for (unsigned round = 1; round < 12; round++) {
        for (unsigned i = 0; i < 37 * round; i++) {
            put(numbered(i * 997 % FILES).text, 10, round);
            fixture_sync(&subject);
        }
        fixture_cut_power(&subject);
        const uint64_t pages = pages_to_mount();
        worst = pages > worst ? pages : worst;
    }
    cr_log_info("%" PRIu64 " pages, and %" PRIu64 " after a cut", clean, worst);
    cr_assert(clean <= CLEAN_MAX && worst <= AFTER_CUT_MAX, "%" PRIu64 " and %" PRIu64, clean, worst);
}

Test(snapshot_costs, a_file_that_was_large_in_a_snapshot_is_cheap_to_rewrite_when_it_is_small)
{
    const tephra_ino ino = put("file", 20 * MIB, 0);
    snap("large");
    expect(try_truncate(ino, 0), 0);
    fixture_remount(&subject);
    const uint64_t before = fixture_stats(&subject).page_reads;
    for (unsigned round = 0; round < 2; round++) {
        put("file", 100, round);
        expect(try_truncate(ino, 0), 0);
    }
    cr_assert_lt(fixture_stats(&subject).page_reads - before, 25);
}

struct files {
    unsigned count;
    unsigned size;
    unsigned changed_one_in; /* Between two snapshots. */
};

static uint64_t pages_to_read(struct files files, bool snapshots)
{
    finish_subject();
    start_large();
    for (unsigned round = 0; round <= 8; round++) {
        if (snapshots && round > 0)
            snap(numbered(round).text);
        for (unsigned i = 0; i < files.count; i++)
            if (round == 0 || (i + round) % files.changed_one_in == 0)
                put(numbered(i).text, files.size, round);
    }
    fixture_unmount(&subject);
    (void)pages_to_mount();
    const uint64_t before = fixture_stats(&subject).page_reads;
    uint8_t *bytes = malloc(files.size);
    for (unsigned i = 0; i < files.count; i++)
        expect(tephra_read(subject.fs, ino_of(numbered(i).text), 0, bytes, files.size), files.size);
    free(bytes);
    return fixture_stats(&subject).page_reads - before;
}

static uint64_t percent_with_snapshots(struct files files)
{
    const uint64_t without = pages_to_read(files, false), with = pages_to_read(files, true);
    cr_log_info("%u files of %u bytes, one in %u changed: %" PRIu64 " pages against %" PRIu64, files.count,
                files.size, files.changed_one_in, with, without);
    return (100 * with + without - 1) / without;
}

/* The old versions then take more of the index than the files take in all. */
Test(snapshot_costs, tiny_files_that_all_change_between_snapshots_take_twice_the_pages_to_read)
{
    cr_expect_leq(percent_with_snapshots((struct files){2000, 100, 1}), 220);
}

Test(snapshot_costs, eight_snapshots_add_at_most_a_fifth_to_reading_the_live_tree)
{
    static const struct files trees[] = {{4, MIB, 1}, {500, 8 * KIB, 1}, {2000, 1000, 1}, {2000, 100, 10}};
    for (unsigned i = 0; i < COUNT_OF(trees); i++) {
        cr_expect_leq(percent_with_snapshots(trees[i]), 120);
    }
}
