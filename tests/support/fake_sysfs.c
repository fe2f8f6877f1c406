#include "tests/support/fake_sysfs.h"

#include "tests/support/run.h"

#include <inttypes.h>
#include <unistd.h>

#define BAR2_ADDRESS UINT64_C(0xF0000000)

void fake_pci_device(const char *address, uint16_t vendor, uint16_t device, uint64_t bar2_size)
{
    must_run("mkdir -p sys/class " FAKE_PCI "%s; cd " FAKE_PCI "%s\n"
             "echo 0x%04x >vendor; echo 0x%04x >device; echo 0x050100 >class; echo 0 >enable\n"
             "printf '0x%%016x 0x%%016x 0x%%016x\\n' 0xe000 0xe0ff 0x40101  0xfe000100 0xfe0001ff 0x40200 "
             "%" PRIu64 " %" PRIu64 " 0x42208  0 0 0  0 0 0  0 0 0  0 0 0 >resource\n"
             "truncate -s 256 config; truncate -s 4K resource1; truncate -s %" PRIu64 " resource2",
             address, address, vendor, device, BAR2_ADDRESS, BAR2_ADDRESS + bar2_size - 1, bar2_size);
}

void fake_pci_bind(const char *address, const char *driver)
{
    must_run("mkdir -p sys/bus/pci/drivers/%s; ln -s ../../drivers/%s " FAKE_PCI "%s/driver", driver, driver,
             address);
}

void fake_uio_device(void)
{
    must_run(
        "page=%ld; mkdir -p dev sys/class/uio/uio0/maps; truncate -s $((2 * page)) dev/uio0\n"
        "cd sys/class/uio/uio0; echo fpga >name; cd maps; mkdir map0 map1\n"
        "printf '0x%%x\\n' $page | tee map0/size >map1/size; echo 0x0 >map0/offset; echo 0x40 >map1/offset",
        sysconf(_SC_PAGESIZE));
}
