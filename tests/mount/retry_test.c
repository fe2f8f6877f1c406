/* What the daemon does by itself is tried again after a failure that passes. */
#include <sys/resource.h>

#include "tests/mount/mounted.h"

MOUNT_SUITE(retry);

/* Makes every write of the daemon to its file fail, or work again. */
static void refuse_writes(pid_t daemon, bool refuse)
{
    /* The limit applies to the log too, so it is not 0. */
    const struct rlimit limit = {.rlim_cur = refuse ? 4096 : RLIM_INFINITY, .rlim_max = RLIM_INFINITY};
    must_succeed(prlimit(daemon, RLIMIT_FSIZE, &limit, NULL));
}

/* Waits without a request to the daemon, which would restart its timers. */
static void await_message(const char *words)
{
    must_run(
        "for try in $(seq 400); do grep -q '%s' daemon.log && exit; sleep 0.05; done; cat daemon.log; false",
        words);
}

Test(retry, the_timer_tries_a_failed_sync_again)
{
    pid_t daemon = mount_fresh(SMALL_NAND, "commit=0.1");
    must_run("touch mnt/file; sync mnt/file");
    refuse_writes(daemon, true);
    must_run("echo late >mnt/file");
    await_message("a timed sync failed.*the host cannot write this file: File too large");
    refuse_writes(daemon, false);
    await_message("syncing works again");
    kill_daemon(daemon);
    daemon = start_daemon("chip", "");
    must_print("late", "cat mnt/file");
    finish_clean(daemon);
}

Test(retry, background_work_is_tried_again)
{
    const pid_t daemon = mount_fresh(SMALL_NAND, "commit=0");
    must_run("head -c 1M /dev/urandom >mnt/file; sync mnt/file");
    refuse_writes(daemon, true);
    must_run("tephractl inject chip seed=1 bitflip=0.0004; dd if=mnt/file iflag=direct bs=1M of=/dev/null\n"
             "tephractl inject chip none");
    await_message("background work failed");
    const uint64_t programmed = json_number("tephractl stats --json chip", "bytes_programmed");
    refuse_writes(daemon, false);
    for (int tries = 0; json_number("tephractl stats --json chip", "bytes_programmed") < programmed + 100000;
         tries++) {
        cr_assert(tries < 200, "nothing was scrubbed:\n%s", run("cat daemon.log").output);
        must_run("sleep 0.1");
    }
    finish_clean(daemon);
}

Test(retry, an_unmount_waits_out_a_passing_failure)
{
    pid_t daemon = mount_fresh(SMALL_NAND, "commit=0");
    must_run("touch mnt/file; sync mnt/file; echo late >mnt/file");
    refuse_writes(daemon, true);
    must_run("fusermount3 -u mnt");
    await_message("the host cannot write");
    refuse_writes(daemon, false);
    cr_assert(await_daemon(daemon) == 0, "%s", run("cat daemon.log").output);
    daemon = start_daemon("chip", "");
    must_print("late", "cat mnt/file");
    finish_clean(daemon);
}
