#include "hal/bus/window.h"
#include "hal/drivers/pci_cards.h"
#include "hal/size.h"
#include "tests/support/fake_sysfs.h"
#include "tests/support/run.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

#define CARD "0000:03:00.0"

static uint64_t pretend_time;

static uint64_t pretend_now(void *context)
{
    (void)context;
    return pretend_time;
}

static void pretend_sleep(void *context, uint64_t nanoseconds)
{
    (void)context;
    pretend_time += nanoseconds;
}

static struct driver_request request_for(const char *target)
{
    return (struct driver_request){.target = target,
                                   .read_only = true,
                                   .clock = {.now = pretend_now, .sleep = pretend_sleep},
                                   .lock = -1};
}

/* The lock is kept until the test's process ends. */
static struct mmio *must_open(const char *target, const char *second)
{
    struct driver_request request = request_for(target);
    struct mmio *bus;
    struct tephra_error error;
    cr_assert_eq(window_open_under(".", &request, second, &bus, &error), 0, "%s", error.text);
    return bus;
}

static void must_refuse(const char *target, const char *second, int code, const char *words)
{
    struct driver_request request = request_for(target);
    struct mmio *bus;
    struct tephra_error error;
    cr_assert_eq(window_open_under(".", &request, second, &bus, &error), code, "%s", target);
    cr_assert(strstr(error.text, words), "%s: %s", target, error.text);
    if (request.lock >= 0)
        close(request.lock);
}

static void must_hold(const char *bytes, const char *file, long offset)
{
    must_print(bytes, "od -An -tx1 -j %ld -N %zu %s | tr -d ' '", offset, strlen(bytes) / 2, file);
}

TestSuite(window, .init = scratch_enter, .fini = scratch_leave);

Test(window, bars_are_mapped_at_their_offsets_and_are_little_endian)
{
    fake_pci_device(CARD, 0x10EE, 0x7011, MIB);
    struct mmio *bus = must_open("03:00.0/bar2+64K", "bar1+8");
    cr_assert_eq(bus->identity.vendor, 0x10EE);
    cr_assert_eq(bus->window_size[0], MIB - 64 * KIB);
    cr_assert_eq(bus->window_size[1], 248);
    mmio_write64(bus, 0, 8, UINT64_C(0x8877665544332211));
    mmio_write32(bus, 1, 4, 0xA1B2C3D4);
    cr_assert_eq(mmio_read32(bus, 0, 12), 0x88776655);
    bus->ops->close(bus);

    must_hold("1122334455667788", FAKE_PCI CARD "/resource2", 65536 + 8);
    must_hold("d4c3b2a1", FAKE_PCI CARD "/resource1", 0x100 + 8 + 4);
    must_print("1", "cat " FAKE_PCI CARD "/enable");
}

Test(window, uio_maps_are_chosen_by_page_and_start_at_their_own_offset)
{
    fake_uio_device();
    struct mmio *bus = must_open("/dev/uio0/map1", "+0x10");
    mmio_write32(bus, 0, 0, 0x11);
    mmio_write32(bus, 1, 0, 0x22);
    bus->ops->close(bus);
    must_hold("11", "dev/uio0", sysconf(_SC_PAGESIZE) + 0x40);
    must_hold("22", "dev/uio0", sysconf(_SC_PAGESIZE) + 0x50);
}

Test(window, an_access_outside_or_unaligned_reaches_nothing)
{
    fake_pci_device(CARD, 0x10EE, 0x7011, MIB);
    struct mmio *bus = must_open(CARD "/bar1", NULL);
    mmio_write32(bus, 0, 256, UINT32_MAX);
    mmio_write32(bus, 0, 2, UINT32_MAX);
    mmio_write32(bus, 1, 0, UINT32_MAX);
    cr_assert_eq(mmio_read32(bus, 0, 252), 0);
    cr_assert_eq(mmio_read32(bus, 0, 256), UINT32_MAX);
    bus->ops->close(bus);
    must_run("cmp -n 4096 /dev/zero " FAKE_PCI CARD "/resource1");
}

Test(window, even_two_readers_cannot_share_a_core)
{
    fake_uio_device();
    struct mmio *bus = must_open("uio0", NULL);
    must_refuse("/dev/uio0/map1", NULL, -EBUSY, "busy");
    bus->ops->close(bus);
}

Test(window, each_wrong_name_gets_its_reason)
{
    fake_uio_device();
    fake_pci_device(CARD, 0x10EE, 0x7011, MIB);
    must_refuse("", NULL, -EINVAL, "a window is written as");
    must_refuse("/dev/mem", NULL, -EINVAL, "a window is written as");
    must_refuse("3:0", NULL, -EINVAL, "not a PCI address");
    must_refuse("0000:04:00.0", NULL, -ENODEV, "missing");
    must_refuse("uio1", NULL, -ENODEV, "missing");
    must_refuse("uio0/map2", NULL, -ENODEV, "no map2");
    must_refuse("uio0/bar0", NULL, -EINVAL, "not a place");
    must_refuse("uio0/map", NULL, -EINVAL, "not a place");
    must_refuse("uio0", "+x", -EINVAL, "not a place");
    must_refuse("uio0+2", NULL, -EINVAL, "multiple of 4");
    must_refuse(CARD "/bar2+1M", NULL, -EINVAL, "past the end");
    must_refuse(CARD, NULL, -ENODEV, "no memory at BAR 0");
    must_refuse(CARD "/bar9", NULL, -ENODEV, "no memory at BAR 9");
}

static void must_refuse_card(const char *address, int code, const char *words)
{
    struct driver_request request = request_for(address);
    struct driver *driver;
    struct tephra_error error;
    cr_assert_eq(pci_card_open_under(".", &request, &driver, &error), code, "%s", address);
    cr_assert(strstr(error.text, words), "%s: %s", address, error.text);
}

TestSuite(pci_form, .init = scratch_enter, .fini = scratch_leave);

Test(pci_form, nothing_is_written_to_a_card_that_fails_a_check)
{
    fake_pci_device("0000:01:00.0", 0x10B5, 0x9054, 8 * MIB);
    fake_pci_device("0000:02:00.0", 0x10B5, 0x9060, 4 * MIB);
    fake_pci_device("0000:03:00.0", 0x10B5, 0x9060, 8 * MIB);
    fake_pci_bind("0000:03:00.0", "cyclades");
    must_refuse_card("0000:01:00.0", -ENODEV, "10b5:9054 is not a card");
    must_refuse_card("0000:02:00.0", -ENODEV, "8 MiB or more");
    must_refuse_card("0000:03:00.0", -EBUSY, "cyclades");
    must_print("000", "cat " FAKE_PCI "*/enable " FAKE_PCI "*/resource[12] | tr -d '\\0\\n'");
}

Test(pci_form, a_card_with_the_same_bridge_is_told_by_its_memory)
{
    fake_pci_device(CARD, 0x10B5, 0x9060, 16 * MIB);
    must_refuse_card(CARD, -ENODEV, "not a PCI-FLASH2");
    must_run("cd " FAKE_PCI CARD "; cmp -n 512K /dev/zero resource2; cmp -i 1M -n 15M /dev/zero resource2");
}
