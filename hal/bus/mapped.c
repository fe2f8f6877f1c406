#include "hal/bus/mapped.h"

#include <endian.h>
#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

int mapped_add_window(struct mapped_bus *mapped, unsigned window, int fd, uint64_t offset, uint64_t size)
{
    const size_t lead = (size_t)(offset % (uint64_t)sysconf(_SC_PAGESIZE));
    if (window >= MMIO_WINDOWS || size > SIZE_MAX - lead || offset > INT64_MAX)
        return -EINVAL;
    const size_t length = lead + (size_t)size;
    void *pages = mmap(NULL, length, PROT_READ | PROT_WRITE, MAP_SHARED, fd, (off_t)(offset - lead));
    if (pages == MAP_FAILED)
        return -errno;
    mapped->windows[window] = (struct mapping){.pages = pages, .length = length, .lead = lead};
    mapped->bus.window_size[window] = size;
    return 0;
}

void mapped_remove_windows(struct mapped_bus *mapped)
{
    for (unsigned window = 0; window < MMIO_WINDOWS; window++) {
        if (mapped->windows[window].pages)
            munmap(mapped->windows[window].pages, mapped->windows[window].length);
        mapped->windows[window].pages = NULL;
        mapped->bus.window_size[window] = 0;
    }
}

int mapped_skip(struct mapped_bus *mapped, unsigned window, uint64_t bytes)
{
    if (bytes >= mapped->bus.window_size[window])
        return -ERANGE;
    mapped->windows[window].lead += (size_t)bytes;
    mapped->bus.window_size[window] -= bytes;
    return 0;
}

void mapped_swap_windows(struct mapped_bus *mapped, unsigned one, unsigned other)
{
    const struct mapping mapping = mapped->windows[one];
    const uint64_t size = mapped->bus.window_size[one];

    mapped->windows[one] = mapped->windows[other];
    mapped->bus.window_size[one] = mapped->bus.window_size[other];
    mapped->windows[other] = mapping;
    mapped->bus.window_size[other] = size;
}

/* C11's fences order memory between CPUs only; ARM needs a wider one for a device to agree. */
static void order_against_device(void)
{
#if defined(__aarch64__) || (defined(__arm__) && __ARM_ARCH >= 7)
    __asm__ volatile("dmb osh" ::: "memory");
#else
    atomic_thread_fence(memory_order_seq_cst);
#endif
}

/* NULL for an access that is unaligned or outside the window. */
static volatile void *locate(struct mmio *bus, unsigned window, uint64_t offset, enum mmio_width width)
{
    if (window >= MMIO_WINDOWS || offset % width != 0 || offset / width >= bus->window_size[window] / width)
        return NULL;
    const struct mapping *mapping = &((struct mapped_bus *)bus)->windows[window];
    return (uint8_t *)mapping->pages + mapping->lead + offset;
}

uint64_t mapped_read(struct mmio *bus, unsigned window, uint64_t offset, enum mmio_width width)
{
    const volatile void *address = locate(bus, window, offset, width);
    if (!address)
        return UINT64_MAX;
    const uint64_t value = width == MMIO_64 ? le64toh(*(const volatile uint64_t *)address)
                                            : le32toh(*(const volatile uint32_t *)address);
    order_against_device();
    return value;
}

void mapped_write(struct mmio *bus, unsigned window, uint64_t offset, enum mmio_width width, uint64_t value)
{
    volatile void *address = locate(bus, window, offset, width);
    if (!address)
        return;
    order_against_device();
    if (width == MMIO_64)
        *(volatile uint64_t *)address = htole64(value);
    else
        *(volatile uint32_t *)address = htole32((uint32_t)value);
}

static void write_burst(struct mmio *bus, unsigned window, uint64_t offset, const uint32_t *words,
                        size_t count)
{
    order_against_device();
    for (size_t i = 0; i < count; i++) {
        volatile uint32_t *address = locate(bus, window, offset + i * MMIO_32, MMIO_32);
        if (address)
            *address = htole32(words[i]);
    }
    order_against_device();
}

static void close_and_free(struct mmio *bus)
{
    mapped_remove_windows((struct mapped_bus *)bus);
    free(bus);
}

struct mapped_bus *mapped_bus_new(void)
{
    static const struct mmio_ops ops = {
        .read = mapped_read, .write = mapped_write, .write_burst = write_burst, .close = close_and_free};
    struct mapped_bus *mapped = malloc(sizeof *mapped);
    if (mapped)
        *mapped = (struct mapped_bus){.bus = {.ops = &ops, .clock = clock_system()}};
    return mapped;
}
