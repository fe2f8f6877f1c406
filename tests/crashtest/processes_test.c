/* Programs and checks that misbehave, and what is left afterwards. */
#include "tests/crashtest/crashtest.h"

MOUNT_SUITE(processes);

Test(processes, a_check_that_hangs_fails_and_is_killed_with_its_children)
{
    must_exit(
        1, "timed out after 1 s",
        CRASHTEST
        "--timeout 1 --run :\\>a --check 'test -e a || { setsid sleep 600 & echo $! >$SCRATCH/pid; wait; }'");
    must_run("test -s pid; ! kill -0 $(cat pid) && " NOTHING_IS_LEFT);
}

Test(processes, a_child_may_finish_after_the_program_and_one_that_stays_is_killed)
{
    must_exit(0, "were killed.\n2 of 2 states passed",
              CRASHTEST
              "--check true --run '(sleep 0.1; :>late) & setsid sleep 600 & echo $! >$SCRATCH/pid'");
    must_run("! kill -0 $(cat pid) && " NOTHING_IS_LEFT);
}

Test(processes, checks_run_at_once)
{
    must_exit(0, "2 of 2 states passed",
              CRASHTEST "-j2 --run :\\>a --check 'echo >>$SCRATCH/here; until test $(wc -l <$SCRATCH/here) = "
                        "2; do sleep 0.01; done'");
}

Test(processes, a_stored_absolute_path_leads_to_the_state_under_test)
{
    must_exit(0, "one at a time",
              CRASHTEST "-j3 --setup 'ln -s $PWD self' --run ':>a; :>b; :>c' --check 'test self -ef .'");
}

Test(processes, no_signal_leaves_a_mount_a_daemon_or_a_file)
{
    static const char *const signals[] = {"INT", "TERM", "KILL"};
    for (size_t i = 0; i < 2 * sizeof signals / sizeof *signals; i++) {
        must_run(
            "rm -f busy; "
            "TMPDIR=$SCRATCH setsid env --default-signal tephractl crashtest --chip nor-4m %s "
            "':>$SCRATCH/busy; sleep 600' & until test -e busy; do sleep 0.01; done; kill -%s -$!; ! wait $!",
            i % 2 ? "--check true --run" : "--run :\\>a --check", signals[i / 2]);
        await_success(NOTHING_IS_LEFT);
    }
}

Test(processes, a_worker_that_dies_is_not_a_pass)
{
    must_exit(2, "stopped after 2 of 3 states",
              CRASHTEST "-j2 --run ':>a; :>b' --check 'test \"$(ls)\" != a || kill -9 $PPID'");
    must_run(NOTHING_IS_LEFT);
}

Test(processes, an_ordinary_user_can_run_it)
{
    install("defaults");
    must_exit(1, "1 of 3 states failed",
              "mkdir files; echo old >files/f; TMPDIR=$SCRATCH " AS_NOBODY
              "/sbin/tephractl crashtest -d files --keep kept --run 'echo new >f' --check 'test -s f'");
    must_run("test -s kept/state-1.chip; " NOTHING_IS_LEFT);
}
