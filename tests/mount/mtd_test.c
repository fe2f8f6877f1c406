/* The daemon on MTD, where it has a second thread. The device is mtd_main.c's, in the test's own /dev. */
#include <signal.h>
#include <stdlib.h>

#include "tests/mount/mounted.h"

TestSuite(mtd, .init = mounted_enter, .fini = mounted_leave, .timeout = 300);

static pid_t mount_mtd(const char *options)
{
    need_namespace();
    must_run(
        "mkdir -p tree/old bin; head -c 1M /dev/urandom >tree/old/file;"
        "mkfs.tephrafs --image --chip " SMALL_NAND " -d tree image;"
        "head -c 8M /dev/zero | tr '\\0' '\\377' >/dev/mtd0; dd if=image of=/dev/mtd0 bs=64K conv=notrunc;"
        "ln -s $TEPHRA_BUILD/tests/tephrafs-on-mtd bin/tephrafs");
    const struct outcome path = must_run("echo $PWD/bin:$PATH");
    must_succeed(setenv("PATH", path.output, 1));
    return start_daemon("/dev/mtd0", options);
}

/* What was written must be there as `new`. */
static void finish(pid_t daemon)
{
    unmount_cleanly(daemon);
    must_exit(0, "clean", "cp /dev/mtd0 image; fsck.tephrafs -n image");
    must_run("tephractl cat image new | cmp - tree/old/file");
}

Test(mtd, a_file_is_read_while_a_write_waits_for_an_erase)
{
    const pid_t daemon = mount_mtd("");
    must_run("ls mnt/old"); /* The writer will hold the root's lock. */
    must_run("chmod u+x /dev/mtd0; (cp tree/old/file mnt/new && sync mnt/new && touch written) >log 2>&1 &");
    await_success("test -k /dev/mtd0");
    must_run("cmp tree/old/file mnt/old/file; test ! -e written; chmod u-x /dev/mtd0");
    await_success("test -e written");
    finish(daemon);
}

Test(mtd, readers_find_every_byte_while_the_cleaner_works)
{
    const pid_t daemon = mount_mtd("cache=128K");
    must_run("(until test -e stop; do dd if=mnt/old/file iflag=direct bs=16K status=none | cmp - "
             "tree/old/file; done) &"
             "trap 'touch stop' EXIT; for round in $(seq 12); do cp tree/old/file mnt/new;"
             "head -c 200K tree/old/file >mnt/$round; done; touch stop; wait $!");
    finish(daemon);
}

/* A failed write has the daemon fork, and the child start a thread of its own. */
Test(mtd, a_system_mount_outlives_a_signal_and_a_failed_write)
{
    const pid_t daemon = mount_mtd("system,nosyncfs");
    must_run("cp tree/old/file mnt/first");
    must_succeed(kill(daemon, SIGTERM));
    await_success("tephractl info --json mnt | grep -q always");
    must_exit(1, "No space left", "head -c 8M /dev/urandom >large; cp large mnt");
    must_run("rm mnt/large; cp tree/old/file mnt/new");
    finish(daemon);
}
