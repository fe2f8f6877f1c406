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

/* The programs say how they were called and what they read, and take only the passphrase "a b". */
#define PRETEND_KEYED                                                                                        \
    "mkdir -p bin; PATH=$PWD/bin:$PATH; modprobe() { :; }\n"                                                 \
    "printf '#!/bin/sh\\necho \"${0##*/} $*\"; case $* in *ask*) read -r l; test \"$l\" = \"a b\" || exit "  \
    "8; esac' >bin/tephrafs\n"                                                                               \
    "chmod +x bin/tephrafs; cp bin/tephrafs bin/fsck.tephrafs\n" FUNCTIONS "tephrafs_built_in_key=key\n"

Test(boot, the_check_gets_the_key_that_the_mount_does)
{
    must_print(
        "fsck.tephrafs -p --key-file=/a b x\ntephrafs x dir -o boot,system,suid,dev,ro,key-file=/a b,sync",
        "%stephrafs_parse 'root=x rootflags=\"key-file=/a b,sync\"'; tephrafs_mount_root dir", PRETEND_KEYED);
    must_print("fsck.tephrafs -p --key-file=key x\ntephrafs x dir -o boot,system,suid,dev,ro,key-file=key",
               "%stouch key; tephrafs_parse root=x; tephrafs_mount_root dir", PRETEND_KEYED);
    must_print("fsck.tephrafs -p x\ntephrafs x dir -o boot,system,suid,dev,ro\n"
               "fsck.tephrafs -p --keyring=k y\ntephrafs y dir -o boot,system,suid,dev,keyring=k",
               "%stephrafs_parse 'root=x tephrafs.overlayflags=keyring=k'; tephrafs_mount_root dir\n"
               "tephrafs_mount y dir $tephrafs_overlay_flags",
               PRETEND_KEYED);
}

Test(boot, a_passphrase_is_asked_for_until_it_works_and_then_no_more)
{
    must_print("Passphrase for x: \ntephrafs x dir -o boot,system,suid,dev,ask-passphrase\n"
               "Passphrase for x: \ntephrafs x dir -o boot,system,suid,dev,ask-passphrase\n"
               "tephrafs y dir -o boot,system,suid,dev,ask-passphrase",
               "%stephrafs_parse fastboot; printf 'wrong\\na b\\n' |\n"
               "{ tephrafs_mount x dir ask-passphrase && tephrafs_mount y dir ask-passphrase; }",
               PRETEND_KEYED);
    must_print("Passphrase for x: \nfsck.tephrafs -p --ask-passphrase x\n"
               "tephrafs x dir -o boot,system,suid,dev,ask-passphrase",
               "%stephrafs_parse ''; echo a b | tephrafs_mount x dir ask-passphrase", PRETEND_KEYED);
    must_print("3",
               "%stephrafs_parse fastboot; yes | { ! tephrafs_mount x dir ask-passphrase; } >calls 2>&1\n"
               "grep -c ^Pass calls",
               PRETEND_KEYED);
}

Test(boot, an_initramfs_with_a_key_is_private)
{
    must_print("600\nsecret", "echo secret >key; touch out; " PACK "-K key out; stat -c %%a out\n"
                              "cpio --quiet -i --to-stdout etc/tephrafs/initramfs.key <out");
    must_exit(1, "missing or empty", PACK "-K nowhere other");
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
