/* tephractl forecast, on commands whose wear can be worked out by hand. `wear-out` compares it with real
 * lives. */
#include <unistd.h>

#include "tests/forecast/answer.h"
#include "tools/ctl/lifetime.h"

#define FORECAST "tephractl forecast --time 0.6 --chip nand:size=2M,block=32K,page=2K "
#define SAVE(name, size) "dd if=/dev/urandom of=" name " bs=" size " count=1 conv=fsync,notrunc status=none"

enum { PAGE_SIZE = 2048, DATA_PAGES = (64 - 4) * 16, ENDURANCE = 100000 };

static void enter(void)
{
    if (access("/dev/fuse", R_OK | W_OK) < 0)
        cr_skip_test("FUSE is not available");
    scratch_enter();
}

TestSuite(forecast, .init = enter, .fini = scratch_leave);

Test(forecast, a_small_synced_write_costs_a_page)
{
    answer_take(must_run(FORECAST "--json --every 60 --run '" SAVE("state", "100") "'"));
    const double runs = answer_number("/runs"),
                 pages = answer_number("/bytes_programmed_per_run") / PAGE_SIZE;
    expect_near(pages, 1.1, 10);
    expect_near(runs, (double)DATA_PAGES * ENDURANCE / pages, 10);
    expect_near(answer_number("/years"), runs * 60 / SECONDS_PER_YEAR, 0.01);
    cr_assert_not(answer_has("/runs_until_full"));
}

Test(forecast, files_come_dearest_first_under_their_final_names_and_as_text)
{
    answer_take(must_run(FORECAST "--json --every 60 --run '" SAVE("a", "100") ";" SAVE(
        "new", "16K") ";"
                      "mv new \"$(printf \"b\\033\")\"; sync .'"));
    cr_assert_str_eq(answer_text("/files/0/path"), "b\\x1b");
    cr_assert_str_eq(answer_text("/files/1/path"), "a");
    cr_assert_not(answer_has("/files/2"));
    expect_near(answer_number("/files/1/share"), 1.0 / 11, 25);
    cr_assert_eq(answer_number("/files/0/bytes_written_per_run"), 16384);
}

Test(forecast, the_timer_syncs_what_the_command_does_not_and_fewer_syncs_are_advised)
{
    answer_take(must_run(FORECAST "--json --every 0.1 --commit 0.5 --run 'echo 1 >state'"));
    expect_near(answer_number("/bytes_programmed_per_run"), 1.1 * PAGE_SIZE / 5, 20);
    cr_assert_str_eq(answer_text("/advice/0/change"), "rare_syncs");
    expect_near(answer_number("/advice/0/gain"), 9, 30);
}

Test(forecast, a_timer_as_long_as_the_period_syncs_each_run)
{
    answer_take(must_run(FORECAST "--json --every 1 --commit 1 --run 'echo 1 >state'"));
    cr_assert_eq(answer_number("/files/0/syncs_per_run"), 1);
}

Test(forecast, a_file_that_is_replaced_often_counts_each_sync_once)
{
    answer_take(must_run(FORECAST "--json --every 60 --run 'for i in 1 2 3; do rm -f a; echo $i >a; done'"));
    cr_assert_eq(answer_number("/files/0/syncs_per_run"), 1);
}

Test(forecast, mount_options_decide_the_syncs_and_the_compression)
{
    answer_take(must_run(FORECAST "--json --every 60 -o sync --run 'echo 1 >>log; echo 2 >>log'"));
    cr_assert_geq(answer_number("/files/0/syncs_per_run"), 2);
    answer_take(must_run(FORECAST "--json --every 60 -o compress=none --run 'yes | head -c 40000 >a'"));
    cr_assert_gt(answer_number("/bytes_programmed_per_run"), 40000);
    must_exit(2, "as --commit", FORECAST "--every 1 --run true -o sync,commit=5");
}

Test(forecast, a_log_may_be_append_only)
{
    if (geteuid() != 0)
        cr_skip_test("chattr needs root");
    answer_take(
        must_run(FORECAST "--json --every 60 --run 'test -e log || { :>log; chattr +a log; }; date >>log'"));
    cr_assert_str_eq(answer_text("/files/0/path"), "log");
    must_run("mkfs.tephrafs -q --chip nor-4m chip; mkdir mnt; tephrafs chip mnt; :>mnt/log; chattr +a "
             "mnt/log; tephractl unmount mnt");
    answer_take(must_run("tephractl forecast --time 0.3 --from chip --json --every 60 --run 'date >>log'"));
    cr_assert_str_eq(answer_text("/files/0/path"), "log");
}

/* The sixth run is so slow that it is the last. */
Test(forecast, rare_work_at_the_end_of_the_recording_counts)
{
    answer_take(must_run(FORECAST "--json --time 2.2 --every 60 --run 'echo >>log; test $(wc -l <log) != 6 ||"
                                  "{ head -c 100K /dev/urandom >archive; sleep 1.5; }'"));
    cr_assert_str_eq(answer_text("/files/0/path"), "archive");
}

Test(forecast, a_chip_that_is_worn_out_already_has_no_runs_left)
{
    answer_take(must_run(FORECAST "--json --endurance 1 --every 1 --run '" SAVE("f", "100") "'"));
    cr_assert_eq(answer_number("/runs"), 0);
    cr_assert_not(answer_has("/advice/0"));
}

Test(forecast, appends_that_wait_long_for_the_timer_still_cost_their_bytes)
{
    answer_take(must_run("tephractl forecast --time 0.3 --chip nor:size=1M,block=16K --json --every 0.01 "
                         "--commit 1000 --run 'head -c 500 /dev/urandom >>log'"));
    expect_near(answer_number("/bytes_programmed_per_run"), 600, 20);
}

Test(forecast, a_mount_for_each_run_wears_out_the_ring_of_nor)
{
    answer_take(must_run("tephractl forecast --time 0.6 --chip nor:size=1M,block=16K --json --every 60 "
                         "--remount 1 --run 'echo 1 >>log'"));
    cr_assert_str_eq(answer_text("/wears_out_first"), "ring");
    expect_near(answer_number("/runs"), 2 * ENDURANCE, 3);
    cr_assert_str_eq(answer_text("/advice/0/change"), "one_mount");
}

Test(forecast, a_short_life_is_played_to_its_end_and_fill_shortens_it)
{
    static const char command[] =
        FORECAST "--json --time 2 --endurance 4 --fill %d --every 1 --run '" SAVE("f", "30K") "'";
    answer_take(must_run(command, 0));
    const double empty = answer_number("/runs");
    cr_assert_str_eq(answer_text("/worn_out"), "true");
    cr_assert_lt(empty * 30 * 1024, 4.0 * DATA_PAGES * PAGE_SIZE);
    answer_take(must_run(command, 80));
    expect_near(answer_number("/fill_percent"), 80, 1);
    cr_assert_lt(answer_number("/runs"), 0.6 * empty);
}

Test(forecast, a_command_that_only_grows_is_told_when_the_volume_is_full)
{
    answer_take(must_run(FORECAST "--json --every 60 --run 'head -c 100K /dev/urandom >$(date +%%s%%N)'"));
    expect_near(answer_number("/runs_until_full"), 13, 20);
    expect_near(answer_number("/bytes_programmed_per_run"), 115000, 15);
}

Test(forecast, a_command_that_writes_nothing_fails_or_hangs_gets_no_years)
{
    answer_take(must_run(FORECAST "--json --every 1 --run true"));
    cr_assert_not(answer_has("/years") || answer_has("/files/0"));
    must_exit(2, "oops\ntephractl: run 2 of --run failed, with status 3",
              FORECAST "--every 1 --run 'if [ -e f ]; then echo oops; exit 3; fi; touch f'");
    must_exit(2, "run 1 of --run did not end", FORECAST "--every 1 --run-timeout 0.1 --run 'sleep 5'");
}

Test(forecast, bad_options_are_refused)
{
    must_exit(2, "--every SECONDS is needed", FORECAST "--run true");
    must_exit(2, "--run CMD is needed", FORECAST "--every 1");
    static const char *const options[] = {"--every 0",     "--every nan", "--every 1h",
                                          "--fill 101",    "--fill -1",   "--time inf",
                                          "--endurance 0", "--commit x",  "--remount -1"};
    for (size_t i = 0; i < sizeof options / sizeof *options; i++)
        must_exit(2, "is not a number", FORECAST "--every 1 --run true %s", options[i]);
}
