/* The estimate of `tephractl info`, against what then becomes of the unit. Its time is played, not waited
 * for. */

#include <stdlib.h>

#include "hal/clock.h"
#include "hal/size.h"
#include "tests/forecast/answer.h"
#include "tools/common/volume.h"
#include "tools/ctl/lifetime.h"

TestSuite(field, .init = scratch_enter, .fini = scratch_leave);

enum { HOUR = 3600, ENDURANCE = 200 };

struct unit {
    unsigned hours_per_boot; /* It saves a file each hour. */
    size_t file_size;
    unsigned places; /* Among which it picks one for each save, or 0. */
    bool is_cut;     /* That is how it is switched off. */
    unsigned short seed[3];
    uint32_t most_erases;
};

/* Each look at the wall clock finds it decades from the last. */
static struct tephra_time wild_time(void *context)
{
    unsigned *looks = context;
    return (struct tephra_time){++*looks % 2 ? 0 : 2000000000, 0};
}

static void boot(struct unit *unit)
{
    static const uint8_t bytes[16 * KIB];
    unsigned looks = 0;
    struct volume volume;
    struct tephra_stat file;
    cr_assert_eq(volume_open(&volume, "chip,nosync",
                             &(struct tephra_host){.context = &looks, .now = wild_time},
                             &(struct tephra_mount_options){0}),
                 0);
    cr_assert_eq(tephra_resolve(volume.fs, "state", &file), 0);
    tephra_note_time(volume.fs, 0);
    for (uint64_t hour = 1; hour <= unit->hours_per_boot; hour++) {
        tephra_note_time(volume.fs, hour * HOUR * SECOND);
        const uint64_t place = unit->places ? (uint64_t)nrand48(unit->seed) % unit->places : 0;
        cr_assert_gt(tephra_write(volume.fs, file.ino, place * unit->file_size, bytes, unit->file_size), 0);
        cr_assert_eq(tephra_sync(volume.fs), 0);
    }
    struct tephra_info info;
    tephra_info(volume.fs, &info);
    unit->most_erases = info.erase_max;
    if (unit->is_cut) {
        tephra_abandon(volume.fs);
        tephra_device_close(volume.flash);
    } else {
        cr_assert_eq(volume_close(&volume), 0);
    }
}

static void make_unit(unsigned firmware_kib)
{
    must_run("mkdir tree; yes | head -c %uK >tree/firmware; touch tree/state;"
             "mkfs.tephrafs -q --chip nor:size=512K,block=16K --compress none -d tree chip,nosync "
             "-U 00000000-0000-4000-8000-000000000001",
             firmware_kib);
}

/* Returns the boots that it took. */
static double wear_to(struct unit *unit, uint32_t erases)
{
    unsigned boots = 0;
    for (; unit->most_erases < erases; boots++)
        boot(unit);
    return boots;
}

/* Asks for an estimate early in the unit's life, and returns the boots that it then lasts. */
static double live(struct unit unit)
{
    make_unit(150);
    (void)wear_to(&unit, ENDURANCE / 10);
    answer_take(must_run("tephractl info --json --endurance %d chip", ENDURANCE));
    return wear_to(&unit, ENDURANCE);
}

static void expect_years(struct unit unit, const char *wears_out_first)
{
    const double years = live(unit) * unit.hours_per_boot * HOUR / SECONDS_PER_YEAR;
    expect_near(answer_number("/years_left"), years, 7);
    cr_assert_str_eq(answer_text("/wears_out_first"), wears_out_first);
}

Test(field, the_years_left_come_true_whatever_the_wall_clock_does)
{
    expect_years((struct unit){.hours_per_boot = 60, .file_size = 16 * KIB}, "data");
}

Test(field, they_come_true_when_every_boot_ends_in_a_cut)
{
    expect_years((struct unit){.hours_per_boot = 40, .file_size = 16 * KIB, .is_cut = true}, "data");
}

Test(field, a_unit_that_boots_often_and_writes_little_wears_out_its_ring)
{
    expect_years((struct unit){.hours_per_boot = 2, .file_size = 100}, "ring");
}

Test(field, a_unit_whose_cuts_lose_all_its_time_is_told_its_mounts)
{
    const double boots = live((struct unit){.hours_per_boot = 2, .file_size = 100, .is_cut = true});
    cr_assert_str_eq(answer_text("/estimate"), "mounts");
    cr_assert_not(answer_has("/years_left"));
    expect_near(answer_number("/mounts_left"), boots, 7);
}

Test(field, a_block_that_stays_far_ahead_of_the_others_decides)
{
    struct unit unit = {.hours_per_boot = 500, .file_size = 4 * KIB, .places = 64};
    make_unit(0);
    wear_to(&unit, 200);
    answer_take(must_run("tephractl info --json --endurance 500 chip"));
    expect_near(answer_number("/years_left"), wear_to(&unit, 500) * 500 * HOUR / SECONDS_PER_YEAR, 10);
}

Test(field, a_new_unit_gets_no_estimate)
{
    make_unit(0);
    boot(&(struct unit){.hours_per_boot = 3, .file_size = 100});
    answer_take(must_run("tephractl info --json chip"));
    cr_assert_str_eq(answer_text("/estimate"), "too_little_history");
    cr_assert_eq(answer_number("/service_seconds"), 3 * HOUR);
    must_exit(2, "--endurance: '0'", "tephractl info --endurance 0 chip");
}

Test(field, the_history_begins_again_when_a_volume_grows)
{
    must_run("mkdir tree; touch tree/state; tephractl create --chip nor:size=1M,block=16K chip;"
             "mkfs.tephrafs -q -d tree chip,size=512K");
    struct volume volume;
    cr_assert_eq(volume_open(&volume, "chip,nosync", NULL, &(struct tephra_mount_options){0}), 0);
    tephra_note_time(volume.fs, 0);
    tephra_note_time(volume.fs, 50 * SECOND);
    cr_assert_gt(tephra_grow(volume.fs), 0);
    tephra_note_time(volume.fs, 60 * SECOND);
    tephra_note_time(volume.fs, 67 * SECOND);
    struct tephra_service service = {.size = sizeof service};
    cr_assert_eq(tephra_service(volume.fs, &service), 0);
    cr_assert_eq(service.milliseconds, 7000);
    cr_assert_eq(volume_close(&volume), 0);
}
