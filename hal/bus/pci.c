#include "hal/bus/pci.h"

#include "hal/error.h"

#include <errno.h>
#include <fcntl.h>
#include <pci/pci.h>
#include <regex.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct scan {
    const char *root;
    void (*visit)(void *context, const struct pci_device *device);
    void *context;
    jmp_buf escape;
    char complaint[200];
};

/* libpci's error handler gets no context and may not return; its own ends the process. */
static _Thread_local struct scan *current_scan;

__attribute__((noreturn, format(printf, 1, 2))) static void abandon_scan(char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(current_scan->complaint, sizeof current_scan->complaint, format, arguments);
    va_end(arguments);
    longjmp(current_scan->escape, 1);
}

// NOLINTNEXTLINE(readability-non-const-parameter): the type is libpci's.
static void ignore_warning(char *format, ...)
{
    (void)format;
}

static void visit_device(const struct scan *scan, struct pci_dev *found)
{
    pci_fill_info(found, PCI_FILL_IDENT | PCI_FILL_CLASS | PCI_FILL_CLASS_EXT | PCI_FILL_SUBSYS |
                             PCI_FILL_BASES | PCI_FILL_SIZES | PCI_FILL_DRIVER);
    const char *driver = pci_get_string_property(found, PCI_FILL_DRIVER);
    struct pci_device device = {
        .identity = {.vendor = found->vendor_id,
                     .device = found->device_id,
                     .subsystem_vendor = found->subsys_vendor_id,
                     .subsystem = found->subsys_id,
                     .class_code = (uint32_t)found->device_class << 8 | found->prog_if},
        .decodes_memory = pci_read_word(found, PCI_COMMAND) & PCI_COMMAND_MEMORY,
    };
    (void)snprintf(device.address, sizeof device.address, "%04x:%02x:%02x.%u", (unsigned)found->domain,
                   found->bus, found->dev, found->func);
    (void)snprintf(device.driver, sizeof device.driver, "%s", driver ? driver : "");
    device.directory = sysfs_path("%s/sys/bus/pci/devices/%s", scan->root, device.address);
    for (unsigned bar = 0; bar < MMIO_WINDOWS; bar++) {
        const uint64_t address = found->base_addr[bar] & PCI_ADDR_MEM_MASK;
        if (address != 0 && !(found->base_addr[bar] & PCI_BASE_ADDRESS_SPACE_IO))
            device.bars[bar] = (struct pci_bar){.address = address, .size = found->size[bar]};
    }
    scan->visit(scan->context, &device);
}

static bool run_scan(struct scan *scan, struct pci_access *library)
{
    if (setjmp(scan->escape))
        return false;
    pci_init(library);
    pci_scan_bus(library);
    for (struct pci_dev *found = library->devices; found; found = found->next)
        visit_device(scan, found);
    return true;
}

int pci_device_list(const char *root, void (*visit)(void *context, const struct pci_device *device),
                    void *context, struct tephra_error *error)
{
    if (access(sysfs_path("%s/sys/bus/pci/devices", root).text, F_OK) != 0)
        return 0; /* This system has no PCI. */

    struct scan scan = {.root = root, .visit = visit, .context = context};
    struct sysfs_path bus_directory = sysfs_path("%s/sys/bus/pci", root);
    struct pci_access *library = pci_alloc();
    library->method = PCI_ACCESS_SYS_BUS_PCI;
    library->error = abandon_scan;
    library->warning = ignore_warning;
    pci_set_param(library, "sysfs.path", bus_directory.text);
    current_scan = &scan;
    const bool finished = run_scan(&scan, library);
    current_scan = NULL;
    pci_cleanup(library);
    return finished ? 0 : fail(error, -ECOMM, "cannot list the PCI devices: %s", scan.complaint);
}

struct search {
    char address[24];
    struct pci_device *device;
    bool found;
};

static void keep_if_wanted(void *context, const struct pci_device *device)
{
    struct search *search = context;
    if (strcasecmp(device->address, search->address) == 0) {
        *search->device = *device;
        search->found = true;
    }
}

static bool is_address(const char *text)
{
    regex_t pattern;
    if (regcomp(&pattern, "^([[:xdigit:]]{4,8}:)?[[:xdigit:]]{2}:[[:xdigit:]]{2}\\.[0-7]$",
                REG_EXTENDED | REG_NOSUB) != 0)
        return false;
    const bool matches = regexec(&pattern, text, 0, NULL, 0) == 0;
    regfree(&pattern);
    return matches;
}

int pci_device_find(const char *root, const char *address, struct pci_device *device,
                    struct tephra_error *error)
{
    if (!is_address(address))
        return fail(error, -EINVAL, "\"%s\" is not a PCI address such as 0000:03:00.0", address);
    struct search search = {.device = device};
    const bool has_domain = strchr(address, ':') != strrchr(address, ':');
    (void)snprintf(search.address, sizeof search.address, "%s%s", has_domain ? "" : "0000:", address);

    const int result = pci_device_list(root, keep_if_wanted, &search, error);
    if (result < 0)
        return result;
    if (!search.found)
        return fail(error, -ENODEV, "missing: no PCI device has this address; try `tephractl probe`");
    return 0;
}

static int map_resource(const struct pci_device *device, unsigned bar, struct mapped_bus *mapped,
                        unsigned window)
{
    const int file = open(sysfs_path("%s/resource%u", device->directory.text, bar).text, O_RDWR | O_CLOEXEC);
    if (file < 0)
        return -errno;
    /* A BAR smaller than a page keeps its place within the page. */
    const uint64_t offset = device->bars[bar].address % (uint64_t)sysconf(_SC_PAGESIZE);
    const int result = mapped_add_window(mapped, window, file, offset, device->bars[bar].size);
    close(file);
    return result;
}

int pci_device_map(const struct pci_device *device, unsigned bar, struct mapped_bus *mapped, unsigned window,
                   struct tephra_error *error)
{
    if (device->driver[0])
        return fail(error, -EBUSY, "the kernel's %s driver has the device; write %s to %s/driver/unbind",
                    device->driver, device->address, device->directory.text);
    if (bar >= MMIO_WINDOWS || device->bars[bar].size == 0)
        return fail(error, -ENODEV, "the device has no memory at BAR %u", bar);

    int result = device->decodes_memory ? 0 : sysfs_write_text(device->directory.text, "enable", "1");
    if (result < 0)
        return fail(error, result, "cannot enable the device: %s", strerror(-result));
    result = map_resource(device, bar, mapped, window);
    if (result < 0)
        return fail(error, result, "cannot map BAR %u: %s%s", bar, strerror(-result),
                    result == -EPERM || result == -EACCES
                        ? "; this needs root, and a kernel that Secure Boot has not locked down"
                        : "");
    mapped->bus.identity = device->identity;
    return 0;
}
