/* Memory-mapped registers: all that a driver asks of a PCI card, an FPGA core or a model of either.
 *
 * Each access is one aligned, little-endian load or store, ordered against the others and against the
 * contents of DMA buffers. As on a real bus it cannot fail: where nothing answers, or outside a window, a
 * load gives all ones and a store is lost. Stores may be posted until the next load. */
#ifndef HAL_BUS_MMIO_H
#define HAL_BUS_MMIO_H

#include "hal/clock.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { MMIO_WINDOWS = 6 }; /* On a PCI card, window N is BAR N. */

enum mmio_width { MMIO_32 = 4, MMIO_64 = 8 };

/* All zero for a device that is not on PCI. */
struct pci_identity {
    uint16_t vendor, device;
    uint16_t subsystem_vendor, subsystem;
    uint32_t class_code;
};

/* Memory that the device can reach. */
struct mmio_buffer {
    uint8_t *bytes;
    uint64_t bus_address;
    size_t size;
};

struct mmio;

struct mmio_ops {
    uint64_t (*read)(struct mmio *bus, unsigned window, uint64_t offset, enum mmio_width width);
    void (*write)(struct mmio *bus, unsigned window, uint64_t offset, enum mmio_width width, uint64_t value);

    /* May be NULL. Stores consecutive words with no barrier between them, so that a bridge can merge them. */
    void (*write_burst)(struct mmio *bus, unsigned window, uint64_t offset, const uint32_t *words,
                        size_t count);

    /* Both NULL on a bus without DMA. A buffer is zeroed and page-aligned, and the device is bus master once
     * it has one. Returns 0 or a negative errno value. Stop the device's DMA before freeing. */
    int (*allocate_buffer)(struct mmio *bus, size_t size, struct mmio_buffer *buffer);
    void (*free_buffer)(struct mmio *bus, struct mmio_buffer *buffer);

    void (*close)(struct mmio *bus);
};

/* An implementation puts this first in a struct of its own. */
struct mmio {
    const struct mmio_ops *ops;
    struct clock clock; /* The system's on a board, modelled time on a model. */
    struct pci_identity identity;
    uint64_t window_size[MMIO_WINDOWS]; /* 0 for a window that is absent or was not mapped. */
};

static inline uint32_t mmio_read32(struct mmio *bus, unsigned window, uint64_t offset)
{
    return (uint32_t)bus->ops->read(bus, window, offset, MMIO_32);
}

static inline uint64_t mmio_read64(struct mmio *bus, unsigned window, uint64_t offset)
{
    return bus->ops->read(bus, window, offset, MMIO_64);
}

static inline void mmio_write32(struct mmio *bus, unsigned window, uint64_t offset, uint32_t value)
{
    bus->ops->write(bus, window, offset, MMIO_32, value);
}

static inline void mmio_write64(struct mmio *bus, unsigned window, uint64_t offset, uint64_t value)
{
    bus->ops->write(bus, window, offset, MMIO_64, value);
}

void mmio_write_burst(struct mmio *bus, unsigned window, uint64_t offset, const uint32_t *words,
                      size_t count);

/* A bounded wait:
 *
 *     struct mmio_wait wait = mmio_wait_start(bus, 10 * SECOND);
 *     while (is_busy(bus))
 *         if (!mmio_wait_more(&wait))
 *             return -ETIMEDOUT;
 */
struct mmio_wait {
    const struct clock *clock;
    uint64_t started, timeout;
    bool expired;
};

struct mmio_wait mmio_wait_start(const struct mmio *bus, uint64_t nanoseconds);

/* Pauses, for longer as the wait grows, and says whether to poll again. It grants one poll after the
 * deadline, so a process that was not scheduled for a while does not blame the device. */
bool mmio_wait_more(struct mmio_wait *wait);

#endif
