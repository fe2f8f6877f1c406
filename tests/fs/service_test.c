/* The history of service: time in use, and the wear within it. */
#include "tests/fs/subject.h"

#include "hal/clock.h"

TestSuite(service, .fini = finish_subject);

static struct tephra_service history(void)
{
    struct tephra_service service = {.size = sizeof service};
    expect(tephra_service(subject.fs, &service), 0);
    return service;
}

static uint64_t erases_of(struct tephra_service service)
{
    return service.ring_erases + service.data_erases + service.untimed_ring_erases +
           service.untimed_data_erases;
}

static void serve(uint64_t from, uint64_t until)
{
    tephra_note_time(subject.fs, from * SECOND);
    churn(2);
    tephra_note_time(subject.fs, until * SECOND);
}

Test(service, time_and_wear_add_up_over_mounts_whose_clocks_start_anywhere)
{
    fixture_start(&subject, TINY_NAND);
    churn(1);
    expect(erases_of(history()), 0);
    const uint64_t before = fixture_info(&subject).erase_total;
    serve(5000, 5100);
    expect(history().ring_erases + history().data_erases, fixture_info(&subject).erase_total - before);
    fixture_remount(&subject);
    serve(3, 23);
    fixture_remount(&subject);
    expect(history().milliseconds, 120000);
    expect(history().mounts, 1);
    cr_assert(history().ring_erases > 0 && history().data_erases > history().ring_erases);
    expect(erases_of(history()), fixture_info(&subject).erase_total - before);
}

Test(service, a_clock_that_goes_back_takes_nothing_away)
{
    fixture_start(&subject, TINY_NOR);
    serve(100, 110);
    serve(7, 12);
    expect(history().milliseconds, 15000);
}

Test(service, a_cut_loses_time_together_with_the_wear_in_it)
{
    fixture_start(&subject, TINY_NAND);
    serve(0, 10);
    fixture_remount(&subject);
    const struct tephra_service saved = history();
    tephra_note_time(subject.fs, 0);
    put("file", 20000, 0);
    fixture_sync(&subject);
    tephra_note_time(subject.fs, 50 * SECOND);
    fixture_cut_power(&subject);
    fixture_mount(&subject);
    expect(history().milliseconds, saved.milliseconds);
    expect(history().data_erases, saved.data_erases);
    cr_assert_gt(history().untimed_data_erases, saved.untimed_data_erases);
}

Test(service, telling_the_time_writes_nothing)
{
    fixture_start(&subject, TINY_NOR);
    serve(0, 10);
    fixture_remount(&subject);
    const uint64_t changes = tap_changes(&subject.tap);
    tephra_note_time(subject.fs, 0);
    tephra_note_time(subject.fs, 1000 * SECOND);
    cr_assert_not(tephra_is_dirty(subject.fs));
    fixture_unmount(&subject);
    expect(tap_changes(&subject.tap), changes);
}

Test(service, a_struct_that_is_too_small_is_refused)
{
    fixture_start(&subject, TINY_NOR);
    expect(tephra_service(subject.fs, &(struct tephra_service){.size = sizeof(size_t)}), -EINVAL);
}
