/* Full is not stuck, and df tells the truth. */
#include "tests/fs/subject.h"

#include "tests/support/mirror.h"

TestSuite(space, .fini = finish_subject);

Test(space, a_call_that_meets_enospc_leaves_nothing_half_done)
{
    struct mirror mirror;
    mirror_start(&mirror, &(struct trial){.chip = TINY_NOR});
    tephra_ino ino = mirror_create(&mirror, "file", S_IFREG);
    mirror_fill(&mirror, 0);
    struct operation calls[] = {
        {DO_WRITE, .ino = ino, .length = 3000},
        {DO_CREATE, .place = {TEPHRA_ROOT, "new"}, .values.mode = S_IFREG},
        {DO_CREATE, .place = {TEPHRA_ROOT, "new"}, .values.mode = S_IFDIR},
        {DO_RENAME, .place = {TEPHRA_ROOT, "file"}, .to.directory = TEPHRA_ROOT},
        {DO_SETXATTR, .ino = ino, .place.name = "user.a", .length = 3000},
    };
    memset(calls[3].to.name, 'n', TEPHRA_NAME_MAX);
    for (size_t i = 0; i < COUNT_OF(calls); i++) {
        expect(mirror_call(&mirror, &calls[i]), -ENOSPC);
        mirror_compare(&mirror);
    }
    mirror_unlink(&mirror, model_find(&mirror.model, TEPHRA_ROOT)->entries.items[1].name);
    expect(mirror_call(&mirror, &calls[0]), 3000);
    mirror_remount(&mirror);
    mirror_finish(&mirror);
    start_subject();
}

Test(space, the_same_amount_fits_after_each_of_100_fillings)
{
    fixture_start(&subject, TINY_NOR);
    uint64_t first = 0;
    for (unsigned round = 0; round < 100; round++) {
        uint64_t size = fill("file");
        if (round == 0)
            first = size;
        cr_assert(size > first - first / 100 && size < first + first / 100, "round %u", round);
        if (round % 10 == 5)
            fixture_remount(&subject);
        expect(tephra_unlink(subject.fs, TEPHRA_ROOT, "file"), 0);
    }
}

Test(space, truncate_and_unmount_work_on_a_full_volume)
{
    fixture_start(&subject, TINY_MLC);
    uint64_t size = fill("file");
    for (unsigned i = 1; i <= 50; i++) {
        expect(try_truncate(ino_of("file"), size - i), 0);
        if (i % 2)
            fixture_remount(&subject);
        else
            fixture_sync(&subject);
    }
}

/* Leaves files of all sizes, with their dead bytes all over the chip. */
static void age(void)
{
    struct dice dice = {0};
    struct tephra_info info = fixture_info(&subject);
    for (unsigned i = 0; fixture_stats(&subject).block_erases < 2 * subject.flash->geometry.block_count;
         i++) {
        struct name name = numbered(dice_below(&dice, 60));
        if (dice_one_in(&dice, 3) && ino_of(name.text))
            expect(tephra_unlink(subject.fs, TEPHRA_ROOT, name.text), 0);
        put(name.text, dice_length(&dice, (uint32_t)(info.capacity / 30)), i);
        fixture_sync(&subject);
    }
}

static void write_what_df_offers(void)
{
    size_t offered = (size_t)fixture_free_bytes(&subject);
    put("offered", offered, 0);
    fixture_remount(&subject);
    cr_assert(holds("offered", offered, 0));
}

Test(space, what_df_offers_fits_on_an_aged_volume)
{
    static const char *const chips[] = {TINY_NOR, TINY_NAND, TINY_MLC, LARGE_PAGE_NAND};
    for (size_t i = 0; i < COUNT_OF(chips); i++) {
        if (i > 0)
            finish_subject();
        fixture_start(&subject, chips[i]);
        age();
        write_what_df_offers();
    }
}

Test(space, what_df_offers_fits_in_synced_pages_too)
{
    fixture_start(&subject, TINY_NAND);
    struct tephra_statfs statfs;
    tephra_statfs(subject.fs, &statfs);
    tephra_ino ino = make_file("file");
    for (uint64_t at = 0; at + statfs.io_size <= statfs.free_bytes; at += statfs.io_size) {
        struct operation write = {DO_WRITE, .ino = ino, .offset = at, .length = statfs.io_size, .seed = at};
        operation_call(&write, subject.fs);
        expect(write.result, statfs.io_size);
        fixture_sync(&subject);
    }
}

Test(space, df_is_within_256_kib_of_the_truth_on_nor_4m)
{
    fixture_start(&subject, "nor-4m");
    for (unsigned round = 0; round < 2; round++) {
        uint64_t offered = fixture_free_bytes(&subject), fitted = fill("file");
        cr_assert(offered <= fitted && fitted - offered <= 256 * KIB);
        expect(tephra_unlink(subject.fs, TEPHRA_ROOT, "file"), 0);
        age();
        fixture_idle(&subject);
    }
}

Test(space, what_df_offers_fits_on_the_smallest_volume_and_format_refuses_a_smaller)
{
    static const char *const chips[] = {TINY_NOR, SMALL_NOR, TINY_NAND, TINY_MLC};
    for (size_t i = 0; i < COUNT_OF(chips); i++) {
        if (i > 0)
            finish_subject();
        fixture_init(&subject, &(struct trial){.chip = chips[i]}, NULL);
        struct tephra_error error;
        int result;
        subject.flash->geometry.block_count = 1;
        while ((result = tephra_format(subject.flash, &subject.host.calls, &(struct tephra_format_options){0},
                                       &error)) == -ENOSPC) {
            cr_assert(strstr(error.text, "need"), "%s", error.text);
            subject.flash->geometry.block_count++;
        }
        expect(result, 0);
        fixture_mount(&subject);
        cr_assert_gt(fixture_free_bytes(&subject), 0);
        churn(3);
        write_what_df_offers();
    }
}

Test(space, the_cleaner_wins_back_the_padding_of_small_synced_files)
{
    fixture_start(&subject, "nand:size=2M,block=32K,page=2K");
    unsigned files = 0, pages = 2 * MIB / (2 * KIB);
    for (; try_put(numbered(files).text, 100, 0) == 100; files++)
        fixture_sync(&subject);
    cr_assert_gt(files, 2 * pages);
    fixture_remount(&subject);
    for (unsigned i = 0; i < files; i++)
        cr_assert(holds(numbered(i).text, 100, 0));
}

Test(space, deleting_half_the_volume_is_quick_and_its_space_is_there_at_once)
{
    fixture_start(&subject, LARGE_PAGE_NAND);
    size_t half = (size_t)fixture_free_bytes(&subject) / 2;
    put("half", half, 0);
    fill("rest");
    fixture_idle(&subject);
    fixture_sync(&subject);
    uint64_t programs = fixture_stats(&subject).page_programs;
    expect(tephra_unlink(subject.fs, TEPHRA_ROOT, "half"), 0);
    fixture_sync(&subject);
    cr_assert_leq(fixture_stats(&subject).page_programs - programs, 8);
    put("next", half - half / 100, 0);
}

Test(space, no_call_waits_for_more_than_a_few_blocks_of_cleaning_at_90_percent)
{
    enum { FILE_SIZE = 3000, MOST_BLOCKS = 6 };
    fixture_start(&subject, "nand:size=4M,block=32K,page=512");
    unsigned files = 0;
    for (uint64_t left = fixture_free_bytes(&subject) / 10; fixture_free_bytes(&subject) > left; files++)
        put(numbered(files).text, FILE_SIZE, 0);

    struct dice dice = {0};
    for (unsigned i = 0; i < 3 * files; i++) {
        uint64_t before = fixture_stats(&subject).bytes_programmed;
        put(numbered(dice_below(&dice, files)).text, FILE_SIZE, i);
        fixture_sync(&subject);
        uint64_t blocks = (fixture_stats(&subject).bytes_programmed - before) / (32 * KIB);
        cr_assert_leq(blocks, MOST_BLOCKS, "rewrite %u waited for %u blocks", i, (unsigned)blocks);
    }
}
