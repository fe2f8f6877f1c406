/* The calls that random workloads leave out, each with its Nth allocation or flash call failing, for every N.
 */
#include "tests/fs/subject.h"

#include "tests/support/failure.h"

enum { LENGTH = 20000, UNUSED_BLOCKS = 8 };

static void prepare(bool image)
{
    fixture_init(&subject, &(struct trial){.chip = "nand:size=384K,block=16K,page=512"}, NULL);
    subject.flash->geometry.block_count -= UNUSED_BLOCKS;
    const struct tephra_format_options options = {.image = image};
    expect(tephra_build(subject.flash, &subject.host.calls, &options, &subject.fs, NULL), 0);
    put("file", LENGTH, 0);
    for (unsigned i = 0; i < 40; i++)
        put(numbered(i).text, 10, 0);
    expect(tephra_setxattr(subject.fs, TEPHRA_ROOT, "system.posix_acl_default", sample_acl, sizeof sample_acl,
                           0),
           0);
    fixture_unmount(&subject);
}

static void expect_files_whole(void)
{
    fixture_check(&subject);
    fixture_mount(&subject);
    cr_assert(holds("file", LENGTH, 0) && holds("file39", 10, 0));
    expect(fixture_info(&subject).bad_blocks, 0);
}

/* `job` returns the first error that it meets, which it may do only once the failure has struck. */
static void fail_each_step(int (*job)(void), void (*judge)(void), bool image)
{
    static const enum failure_kind kinds[] = {NO_MEMORY_ONCE, REQUEST_LOST};
    struct chip *start;
    prepare(image);
    expect(chip_clone(subject.chip, &start), 0);
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        uint64_t number = 0;
        for (bool struck = true; struck;) {
            struct failure failure = {.kind = kinds[i], .number = ++number};
            expect(chip_restore(subject.chip, start), 0);
            subject.flash->geometry = subject.tap.below->geometry;
            failure_arm(&failure, &subject);
            int result = job();
            struck = failure_has_struck(&failure);
            failure_disarm(&failure);
            require(&subject, struck || result >= 0, "the job failed unprovoked: %s", strerror(-result));
            fixture_cut_power(&subject);
            judge();
            fixture_cut_power(&subject);
        }
        cr_assert_gt(number, 10);
    }
    chip_close(start);
}

TestSuite(jobs, .fini = finish_subject);

static int try_mount(const struct tephra_mount_options *options)
{
    int result = tephra_mount(subject.flash, &subject.host.calls, options, &subject.fs, NULL);
    if (result < 0)
        subject.fs = NULL;
    return result;
}

static int grow_and_scrub(void)
{
    struct tephra_scrub_totals totals = {0};
    uint32_t cursor = 0;
    int result = try_mount(NULL);
    if (result == 0)
        result = (int)tephra_grow(subject.fs);
    while (result >= 0 && (result = tephra_scrub(subject.fs, &cursor, &totals)) > 0)
        continue;
    require(&subject, cursor == 0 || result >= 0 || result == -EIO || result == -ENOMEM, "a scrub gave %s",
            strerror(-result));
    expect(totals.records_lost, 0);
    return result < 0 ? result : tephra_verify(subject.fs, NULL);
}

Test(jobs, growing_scrubbing_and_verifying_may_fail_at_any_step)
{
    fail_each_step(grow_and_scrub, expect_files_whole, false);
}

static int inherit_an_acl(void)
{
    const struct tephra_new_file file = {.mode = S_IFREG | 0666};
    struct tephra_stat stat;
    int result = try_mount(&(struct tephra_mount_options){.cache_size = 1});
    if (result == 0)
        result = tephra_create(subject.fs, TEPHRA_ROOT, NULL, &file, &stat);
    if (result == 0)
        result = tephra_link(subject.fs, stat.ino, TEPHRA_ROOT, "new", NULL);
    if (result == 0)
        result = tephra_sync(subject.fs);
    if (result == 0)
        result = tephra_setattr(subject.fs, stat.ino, TEPHRA_SET_MODE, &stat, NULL);
    return result < 0 ? result : try_make(TEPHRA_ROOT, "directory", S_IFDIR);
}

static void expect_acl_or_no_file(void)
{
    expect_files_whole();
    if (ino_of("new"))
        expect(tephra_getxattr(subject.fs, ino_of("new"), "system.posix_acl_access", NULL, 0),
               sizeof sample_acl);
}

Test(jobs, the_first_use_of_an_image_may_fail_at_any_step)
{
    fail_each_step(inherit_an_acl, expect_acl_or_no_file, true);
}

static int rebuild(void)
{
    const struct tephra_check_options options = {.repair = TEPHRA_REPAIR_ALL, .rebuild = true};
    return tephra_check(subject.flash, &subject.host.calls, &options, &(struct tephra_check_totals){0}, NULL);
}

static void expect_a_second_rebuild_to_work(void)
{
    expect(rebuild(), 0);
    expect_files_whole();
}

Test(jobs, a_rebuild_may_fail_at_any_step_and_be_run_again)
{
    fail_each_step(rebuild, expect_a_second_rebuild_to_work, false);
}

static int format(void)
{
    return tephra_format(subject.flash, &subject.host.calls, &(struct tephra_format_options){.force = true},
                         NULL);
}

static void expect_a_second_format_to_work(void)
{
    expect(format(), 0);
    fixture_mount(&subject);
    expect(ino_of("file"), 0);
    expect(fixture_info(&subject).bad_blocks, 0);
}

Test(jobs, a_format_may_fail_at_any_step_and_be_run_again)
{
    fail_each_step(format, expect_a_second_format_to_work, false);
}
