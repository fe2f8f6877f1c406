/* tephractl probe, on a sysfs of our own, and tephractl selftest, on models. */
#include "hal/size.h"
#include "tests/support/fake_sysfs.h"
#include "tests/support/run.h"

#include <criterion/criterion.h>

TestSuite(probe, .init = scratch_enter, .fini = scratch_leave);

Test(probe, lists_each_kind_under_the_name_to_use_and_changes_nothing)
{
    fake_uio_device();
    fake_pci_device("0000:01:00.0", 0x8086, 0x100E, 8 * MIB);
    fake_pci_device("0000:02:00.0", 0x10B5, 0x9060, 8 * MIB);
    fake_pci_device("0000:03:00.0", 0x1957, 0x0953, MIB);
    fake_pci_bind("0000:03:00.0", "nvme");
    must_run("cd sys/class; mkdir -p spidev/spidev1.0 mtd/mtd2 mtd/mtd2ro mtd/mtd10\n"
             "cd mtd/mtd2; echo nand >type; echo 134217728 >size; echo 131072 >erasesize; echo data >name");
    must_run("find . -type f -exec touch -d 2001-01-01 {} +; tephractl probe --root . >found");

    must_print(
        "/dev/mtd2 /dev/mtd10 spinor:/dev/spidev1.0 uio0/map0 uio0/map1 pci:0000:02:00.0 pci:0000:03:00.0",
        "cut -d' ' -f1 found | xargs");
    must_run("grep -q 'mtd2 .* nand, 128 MiB in blocks of 128 KiB, called \"data\"' found\n"
             "grep -q '02:00.0 .*PCI-FLASH2' found; grep -q 'VVDN.*bound to nvme' found");
    must_print("./found", "find . -type f -newermt 2002-01-01");
}

Test(probe, a_name_cannot_drive_the_terminal)
{
    must_run("mkdir -p sys/class/mtd/mtd0; printf 'a\\033[2Jb' >sys/class/mtd/mtd0/name");
    must_exit(0, "a\\x1b[2Jb", "tephractl probe --root .");
}

Test(probe, says_so_when_there_is_nothing_or_no_sysfs)
{
    must_exit(1, "is sysfs mounted", "tephractl probe --root .");
    must_exit(0, "found no likely device", "mkdir -p sys/class; tephractl probe --root .");
}

Test(probe, a_complaint_of_libpci_is_an_error_of_ours)
{
    fake_pci_device("0000:02:00.0", 0x10B5, 0x9060, 8 * MIB);
    must_run("echo nonsense >" FAKE_PCI "0000:02:00.0/resource");
    /* libpci's open file is lost with the scan. */
    must_exit(1, "cannot list the PCI devices", "ASAN_OPTIONS=detect_leaks=0 tephractl probe --root .");
}

TestSuite(selftest, .init = scratch_enter, .fini = scratch_leave);

Test(selftest, does_nothing_without_force_or_a_controller)
{
    must_run("tephractl create --chip nor-4m chip");
    must_exit(2, "--force", "tephractl selftest sim:chip");
    must_exit(1, "name it as sim:chip", "tephractl selftest --force chip");
    must_run("tephractl stats --json chip | grep -Eq '\"block_erases\": ?0\\b'");
}

Test(selftest, shows_each_step_with_its_time)
{
    must_run(
        "tephractl create --chip nor-64m chip; tephractl selftest --force sim:chip,size=256K >steps\n"
        "grep -Eq '^SRAM +ok +[0-9.]+ ms' steps; grep -Eq '^erase suspend and resume +ok +[0-9.]+ s' steps\n"
        "grep -Eq '^chip erase +skipped +no whole bank' steps");
}

Test(selftest, a_failing_step_is_named_and_fails_the_command)
{
    must_run("tephractl create --chip nor-4m chip; tephractl inject chip program-fail=1");
    must_exit(1, "the self-test failed", "tephractl selftest --force sim:chip >steps");
    must_run("grep -Eq '^program +FAILED' steps");
}
