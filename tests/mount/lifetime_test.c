/* What the estimates of life need of a real mount. tests/forecast has their figures. */
#include "tests/mount/mounted.h"

MOUNT_SUITE(lifetime);

Test(lifetime, the_daemon_counts_its_idle_time_and_the_volume_keeps_it)
{
    const pid_t daemon = mount_fresh("nor-4m", "");
    must_run("echo 1 >mnt/file; sleep 1.1");
    cr_assert_geq(json_number("tephractl info --json mnt", "service_seconds"), 1);
    unmount_cleanly(daemon);
    cr_assert_geq(json_number("tephractl info --json chip", "service_seconds"), 1);
}

Test(lifetime, a_forecast_needs_no_root_and_leaves_nothing)
{
    install("noauto");
    must_run("mkdir tmp; chown 65534 tmp");
    cr_assert_gt(json_number("TMPDIR=$PWD/tmp " AS_NOBODY
                             "/sbin/tephractl forecast --json --time 0.5 --from chip "
                             "--fill 5 --every 1 --run 'head -c 64K /dev/urandom >file'",
                             "runs"),
                 0);
    must_print("", "ls -A tmp");
}
