#include "hal/bus/vfio.h"

#include "hal/bus/mapped.h"
#include "hal/error.h"

#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/pci_regs.h>
#include <linux/vfio.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#define BUSY_TIMEOUT (5 * SECOND)

/* Leaving the lowest addresses unmapped makes a descriptor of zeros fault. */
#define LOWEST_BUS_ADDRESS UINT64_C(0x1000000)

struct vfio {
    struct mapped_bus mapped;
    int container, group, device;
    off_t config_offset;       /* Of the configuration space, within `device`. */
    uint64_t next_bus_address; /* Addresses are not reused: a driver allocates once. */
    uint64_t last_bus_address;
};

/* ---- Configuration space ---- */

static int read_config(const struct vfio *vfio, unsigned offset, uint32_t *value)
{
    uint32_t stored;
    if (pread(vfio->device, &stored, sizeof stored, vfio->config_offset + offset) != sizeof stored)
        return -ENODEV;
    *value = le32toh(stored);
    return 0;
}

static int change_command(const struct vfio *vfio, uint16_t set, uint16_t clear)
{
    uint32_t command;
    const int result = read_config(vfio, PCI_COMMAND, &command);
    if (result < 0)
        return result;
    const uint16_t stored = htole16((uint16_t)((command | set) & ~(uint32_t)clear));
    const ssize_t written = pwrite(vfio->device, &stored, sizeof stored, vfio->config_offset + PCI_COMMAND);
    return written == sizeof stored ? 0 : -ENODEV;
}

static int read_identity(struct vfio *vfio)
{
    uint32_t ids, subsystem_ids, class_and_revision;
    if (read_config(vfio, PCI_VENDOR_ID, &ids) < 0 ||
        read_config(vfio, PCI_SUBSYSTEM_VENDOR_ID, &subsystem_ids) < 0 ||
        read_config(vfio, PCI_CLASS_REVISION, &class_and_revision) < 0)
        return -ENODEV;
    vfio->mapped.bus.identity = (struct pci_identity){.vendor = (uint16_t)ids,
                                                      .device = (uint16_t)(ids >> 16),
                                                      .subsystem_vendor = (uint16_t)subsystem_ids,
                                                      .subsystem = (uint16_t)(subsystem_ids >> 16),
                                                      .class_code = class_and_revision >> 8};
    return 0;
}

/* ---- The bus ---- */

static size_t whole_pages(size_t size)
{
    const size_t page = (size_t)sysconf(_SC_PAGESIZE);
    return (size + page - 1) / page * page;
}

static void vfio_free_buffer(struct mmio *bus, struct mmio_buffer *buffer)
{
    const struct vfio *vfio = (struct vfio *)bus;
    struct vfio_iommu_type1_dma_unmap unmap = {
        .argsz = sizeof unmap, .iova = buffer->bus_address, .size = whole_pages(buffer->size)};

    /* If this fails, the kernel keeps the pages pinned until the container closes. */
    (void)ioctl(vfio->container, VFIO_IOMMU_UNMAP_DMA, &unmap);
    munmap(buffer->bytes, whole_pages(buffer->size));
    *buffer = (struct mmio_buffer){0};
}

static int vfio_allocate_buffer(struct mmio *bus, size_t size, struct mmio_buffer *buffer)
{
    struct vfio *vfio = (struct vfio *)bus;
    const size_t length = whole_pages(size);
    if (length == 0 || length > vfio->last_bus_address - vfio->next_bus_address)
        return -ENOMEM;

    /* Shared, so that a fork as the daemon detaches leaves parent, child and card with the same pages. */
    void *bytes = mmap(NULL, length, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (bytes == MAP_FAILED)
        return -ENOMEM;
    *buffer = (struct mmio_buffer){.bytes = bytes, .bus_address = vfio->next_bus_address, .size = size};
    vfio->next_bus_address += length;

    struct vfio_iommu_type1_dma_map map = {.argsz = sizeof map,
                                           .flags = VFIO_DMA_MAP_FLAG_READ | VFIO_DMA_MAP_FLAG_WRITE,
                                           .vaddr = (uintptr_t)bytes,
                                           .iova = buffer->bus_address,
                                           .size = length};
    const int result = ioctl(vfio->container, VFIO_IOMMU_MAP_DMA, &map) < 0
                           ? -errno
                           : change_command(vfio, PCI_COMMAND_MASTER, 0);
    if (result < 0)
        vfio_free_buffer(bus, buffer);
    return result;
}

/* Closing the device stops it being bus master, so that comes before the container and its mappings go. */
static void vfio_close(struct mmio *bus)
{
    struct vfio *vfio = (struct vfio *)bus;
    const int files[] = {vfio->device, vfio->group, vfio->container};

    mapped_remove_windows(&vfio->mapped);
    for (size_t i = 0; i < sizeof files / sizeof *files; i++)
        if (files[i] >= 0)
            close(files[i]);
    free(vfio);
}

static const struct mmio_ops vfio_ops = {
    .read = mapped_read,
    .write = mapped_write,
    .allocate_buffer = vfio_allocate_buffer,
    .free_buffer = vfio_free_buffer,
    .close = vfio_close,
};

/* ---- Opening ---- */

static int fail_with_errno(struct tephra_error *error, const char *what)
{
    const int code = errno;
    return fail(error, -code, "%s: %s", what, strerror(code));
}

/* Gives the last name in the target of one of the card's links in sysfs, or NULL if it has no such link. */
static const char *follow_link(const char *address, const char *link, char target[PATH_MAX])
{
    char path[PATH_MAX];
    (void)snprintf(path, sizeof path, "/sys/bus/pci/devices/%s/%s", address, link);
    const ssize_t length = readlink(path, target, PATH_MAX - 1);
    if (length < 0)
        return NULL;
    target[length] = '\0';
    const char *slash = strrchr(target, '/');
    return slash ? slash + 1 : target;
}

static int find_group(const char *address, char path[PATH_MAX], struct tephra_error *error)
{
    char target[PATH_MAX];

    if (strchr(address, '/') || !follow_link(address, "subsystem", target))
        return fail(error, -ENODEV, "no PCI device has this address; `tephractl probe` lists the cards");
    const char *group = follow_link(address, "iommu_group", target);
    if (!group)
        return fail(error, -ENODEV,
                    "the card is behind no IOMMU, which DMA needs; turn one on in the "
                    "firmware and on the kernel's command line");
    (void)snprintf(path, PATH_MAX, "/dev/vfio/%.32s", group);

    const char *driver = follow_link(address, "driver", target);
    if (!driver || strcmp(driver, "vfio-pci") != 0)
        return fail(
            error, -ENODEV,
            "the card is bound to %s; write vfio-pci to its driver_override in sysfs and bind it again",
            driver ? driver : "no driver");
    return 0;
}

static int open_group(struct vfio *vfio, const char *address, struct tephra_error *error)
{
    char path[PATH_MAX];
    const int result = find_group(address, path, error);
    if (result < 0)
        return result;

    struct mmio_wait wait = mmio_wait_start(&vfio->mapped.bus, BUSY_TIMEOUT);
    while ((vfio->group = open(path, O_RDWR | O_CLOEXEC)) < 0) {
        if (errno != EBUSY)
            return fail_with_errno(error, path);
        if (!mmio_wait_more(&wait))
            return fail(error, -EBUSY, "the card is busy: another program has %s open", path);
    }

    struct vfio_group_status status = {.argsz = sizeof status};
    if (ioctl(vfio->group, VFIO_GROUP_GET_STATUS, &status) < 0)
        return fail_with_errno(error, path);
    if (!(status.flags & VFIO_GROUP_FLAGS_VIABLE))
        return fail(error, -EPERM, "another device in the IOMMU group %s has a driver; unbind it", path);
    return 0;
}

static int open_container(struct vfio *vfio, struct tephra_error *error)
{
    vfio->container = open("/dev/vfio/vfio", O_RDWR | O_CLOEXEC);
    if (vfio->container < 0)
        return fail_with_errno(error, "/dev/vfio/vfio");
    if (ioctl(vfio->container, VFIO_GET_API_VERSION) != VFIO_API_VERSION ||
        ioctl(vfio->container, VFIO_CHECK_EXTENSION, VFIO_TYPE1v2_IOMMU) <= 0)
        return fail(error, -EOPNOTSUPP, "this kernel's VFIO cannot map DMA; load vfio_iommu_type1");
    if (ioctl(vfio->group, VFIO_GROUP_SET_CONTAINER, &vfio->container) < 0)
        return fail_with_errno(error, "cannot put the card's IOMMU group in a VFIO container");
    if (ioctl(vfio->container, VFIO_SET_IOMMU, VFIO_TYPE1v2_IOMMU) < 0)
        return fail_with_errno(error, "cannot use the IOMMU (VFIO needs interrupt remapping)");
    return 0;
}

/* Takes the widest of `count` ranges that the IOMMU can map. */
static void choose_range(struct vfio *vfio, const uint8_t *ranges, size_t count)
{
    const uint64_t page_mask = whole_pages(1) - 1;

    vfio->next_bus_address = vfio->last_bus_address = 0;
    for (size_t i = 0; i < count; i++) {
        struct vfio_iova_range range;
        memcpy(&range, ranges + i * sizeof range, sizeof range);
        const uint64_t start =
            range.start < LOWEST_BUS_ADDRESS ? LOWEST_BUS_ADDRESS : (range.start + page_mask) & ~page_mask;
        if (range.end > start && range.end - start > vfio->last_bus_address - vfio->next_bus_address) {
            vfio->next_bus_address = start;
            vfio->last_bus_address = range.end;
        }
    }
}

/* A kernel that lists no ranges is trusted to map any 32-bit address. */
static void find_bus_addresses(struct vfio *vfio)
{
    union {
        struct vfio_iommu_type1_info info;
        uint8_t bytes[4096];
    } reply = {.info = {.argsz = sizeof reply}};
    struct vfio_iommu_type1_info_cap_iova_range capability;

    vfio->next_bus_address = LOWEST_BUS_ADDRESS;
    vfio->last_bus_address = UINT32_MAX;
    if (ioctl(vfio->container, VFIO_IOMMU_GET_INFO, &reply) < 0 || !(reply.info.flags & VFIO_IOMMU_INFO_CAPS))
        return;
    for (size_t at = reply.info.cap_offset; at != 0 && at <= sizeof reply - sizeof capability;
         at = capability.header.next) {
        memcpy(&capability, reply.bytes + at, sizeof capability);
        const size_t room = (sizeof reply - at - sizeof capability) / sizeof(struct vfio_iova_range);
        if (capability.header.id == VFIO_IOMMU_TYPE1_INFO_CAP_IOVA_RANGE && capability.nr_iovas <= room)
            choose_range(vfio, reply.bytes + at + sizeof capability, capability.nr_iovas);
    }
}

static int map_windows(struct vfio *vfio, struct tephra_error *error)
{
    for (unsigned window = 0; window < MMIO_WINDOWS; window++) {
        struct vfio_region_info region = {.argsz = sizeof region,
                                          .index = VFIO_PCI_BAR0_REGION_INDEX + window};
        if (ioctl(vfio->device, VFIO_DEVICE_GET_REGION_INFO, &region) < 0 || region.size == 0 ||
            !(region.flags & VFIO_REGION_INFO_FLAG_MMAP))
            continue;
        const int result = mapped_add_window(&vfio->mapped, window, vfio->device, region.offset, region.size);
        if (result < 0)
            return fail(error, result, "cannot map BAR %u: %s", window, strerror(-result));
    }
    return 0;
}

static int open_device(struct vfio *vfio, const char *address, struct tephra_error *error)
{
    struct vfio_region_info config = {.argsz = sizeof config, .index = VFIO_PCI_CONFIG_REGION_INDEX};

    vfio->device = ioctl(vfio->group, VFIO_GROUP_GET_DEVICE_FD, address);
    if (vfio->device < 0 || ioctl(vfio->device, VFIO_DEVICE_GET_REGION_INFO, &config) < 0)
        return fail_with_errno(error, "VFIO cannot open the card");
    vfio->config_offset = (off_t)config.offset;
    if (read_identity(vfio) < 0 || change_command(vfio, PCI_COMMAND_MEMORY, PCI_COMMAND_MASTER) < 0)
        return fail(error, -ENODEV, "the card's configuration space does not answer; is it unplugged?");
    return map_windows(vfio, error);
}

int vfio_open(const char *address, struct mmio **bus, struct tephra_error *error)
{
    struct vfio *vfio = malloc(sizeof *vfio);
    if (!vfio)
        return fail(error, -ENOMEM, "out of memory");
    *vfio = (struct vfio){.mapped.bus = {.ops = &vfio_ops, .clock = clock_system()},
                          .container = -1,
                          .group = -1,
                          .device = -1};

    int result = open_group(vfio, address, error);
    if (result == 0)
        result = open_container(vfio, error);
    if (result == 0)
        result = open_device(vfio, address, error);
    if (result < 0) {
        vfio_close(&vfio->mapped.bus);
        return result;
    }
    find_bus_addresses(vfio);
    *bus = &vfio->mapped.bus;
    return 0;
}
