/* The parts of tools/boot that need no guest. The rigs boot with them. */
#include "tests/tools/samples.h"

#define FUNCTIONS ". \"$TEPHRA_SOURCE/tools/boot/functions\"\n"
#define PACK "\"$TEPHRA_SOURCE/tools/boot/tephrafs-initramfs\" -b /bin/sh "

/* The programs only say how they were called, and fsck exits with $status. */
#define PRETEND                                                                                              \
    "mkdir bin; PATH=$PWD/bin:$PATH; touch chip\n"                                                           \
    "printf '#!/bin/sh\\necho \"fsck $1\"; exit $status' >bin/fsck.tephrafs\n"                               \
    "printf '#!/bin/sh\\necho \"mount <$1> $4\"' >bin/tephrafs; chmod +x bin/*\n"                            \
    "modprobe() { :; }; sleep() { echo sleep; }\n" FUNCTIONS

SCRATCH_SUITE(boot);

static void must_boot_with(const char *line, int fsck_status, const char *calls)
{
    must_print(calls,
               "rm -rf bin\n%sexport status=%d; tephrafs_parse '%s'; tephrafs_mount_root dir || echo stop",
               PRETEND, fsck_status, line);
}

Test(boot, the_command_line_chooses_the_check_and_the_options)
{
    must_boot_with("root=x", 0, "fsck -p\nmount <x> boot,system,suid,dev,ro");
    must_boot_with("ro  rootflags=commit=5,nodev root=x rw", 1,
                   "fsck -p\nmount <x> boot,system,suid,dev,rw,commit=5,nodev");
    must_boot_with("root=x fastboot", 0, "mount <x> boot,system,suid,dev,ro");
    must_boot_with("root=x fsck.mode=skip", 0, "mount <x> boot,system,suid,dev,ro");
    must_boot_with("root=x fsck.mode=skip forcefsck fsckfix", 0,
                   "fsck -y\nmount <x> boot,system,suid,dev,ro");
    must_boot_with("root=x fsck.repair=no", 0, "fsck -n\nmount <x> boot,system,suid,dev,ro");
}

Test(boot, the_command_line_is_split_as_the_kernel_splits_it)
{
    must_boot_with("fastboot root=\"a * $b\" other=\"x rw\"", 0, "mount <a * $b> boot,system,suid,dev,ro");
    must_boot_with("fastboot \"root=a b\" -- rw root=c", 0, "mount <a b> boot,system,suid,dev,ro");
    must_boot_with("fastboot root=a \"", 0, "mount <a> boot,system,suid,dev,ro");
    must_boot_with("", 0, "tephrafs: the kernel's command line needs root=mtd:NAME\nstop");
}

Test(boot, damage_does_not_stop_the_boot)
{
    must_boot_with("root=x", 4,
                   "fsck -p\ntephrafs: x did not pass its check; trying to boot from it all the same\n"
                   "mount <x> boot,system,suid,dev,ro");
}

Test(boot, a_missing_device_is_waited_for_and_then_named)
{
    must_boot_with(
        "root=/no/such,size=1M rootwait=2", 0,
        "sleep\ntephrafs: waiting for /no/such,size=1M\nsleep\n"
        "tephrafs: /no/such,size=1M did not appear; is its driver in the kernel or the initramfs?\n"
        "stop");
    must_print("sleep\nmount", FUNCTIONS "sleep() { echo sleep; touch late; }; tephrafs_parse rootwait\n"
                                         "tephrafs_await \"spinor:$PWD/late\" && echo mount");
}

Test(boot, the_minimal_initramfs_is_whole_and_reproducible)
{
    must_run(PACK "one; " PACK "two; cmp one two; mkdir tree; cd tree; cpio --quiet -i <../one\n"
                  "test -x init; test -f lib/tephrafs/functions; test -x sbin/fsck.tephrafs\n"
                  "cmp sbin/tephrafs \"$TEPHRA_BUILD/tephrafs\"\n"
                  "for library in $(ldd sbin/tephrafs | grep -o '/[^ ]*'); do cmp $library .$library; done");
}

Test(boot, a_missing_part_leaves_no_initramfs)
{
    must_exit(1, "cannot find nowhere/tephrafs", PACK "-p nowhere out");
    must_exit(1, "has no modules.dep", PACK "-k nowhere -m fuse out");
    must_exit(2, "Usage:", PACK);
    must_run("test ! -e out");
}
