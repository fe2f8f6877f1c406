#include "hal/sim/models/card.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum { DMA_PAGE = 4096 };
#define FIRST_BUS_ADDRESS UINT64_C(0x140000000)

struct dma_region {
    struct dma_region *next;
    struct mmio_buffer buffer;
};

struct card_bus {
    struct mmio bus;
    struct card_host host;
    struct card *card;
    struct dma_region *regions;
    uint64_t next_bus_address;
};

static struct card_bus *of_bus(struct mmio *bus)
{
    return (struct card_bus *)bus;
}

static struct card_bus *of_host(struct card_host *host)
{
    return (struct card_bus *)(void *)((char *)host - offsetof(struct card_bus, host));
}

static uint64_t bus_read(struct mmio *bus, unsigned window, uint64_t offset, enum mmio_width width)
{
    struct card_bus *self = of_bus(bus);
    return self->card->ops->read(self->card, window, offset, width);
}

static void bus_write(struct mmio *bus, unsigned window, uint64_t offset, enum mmio_width width,
                      uint64_t value)
{
    struct card_bus *self = of_bus(bus);
    self->card->ops->write(self->card, window, offset, width, value);
}

static int bus_allocate_buffer(struct mmio *bus, size_t size, struct mmio_buffer *buffer)
{
    struct card_bus *self = of_bus(bus);
    const size_t rounded = (size + DMA_PAGE - 1) / DMA_PAGE * DMA_PAGE;
    struct dma_region *region = malloc(sizeof *region);
    uint8_t *bytes = aligned_alloc(DMA_PAGE, rounded);
    if (!region || !bytes) {
        free(region);
        free(bytes);
        return -ENOMEM;
    }
    memset(bytes, 0, rounded);
    *buffer = (struct mmio_buffer){.bytes = bytes, .bus_address = self->next_bus_address, .size = size};
    *region = (struct dma_region){.next = self->regions, .buffer = *buffer};
    self->regions = region;
    self->next_bus_address += rounded + DMA_PAGE; /* The gap turns an overrun into a fault. */
    return 0;
}

static void remove_region(struct dma_region **link)
{
    struct dma_region *region = *link;
    *link = region->next;
    free(region->buffer.bytes);
    free(region);
}

static void bus_free_buffer(struct mmio *bus, struct mmio_buffer *buffer)
{
    struct dma_region **link = &of_bus(bus)->regions;
    while (*link && (*link)->buffer.bytes != buffer->bytes)
        link = &(*link)->next;
    if (*link)
        remove_region(link);
    *buffer = (struct mmio_buffer){0};
}

static void bus_close(struct mmio *bus)
{
    struct card_bus *self = of_bus(bus);
    self->card->ops->destroy(self->card);
    while (self->regions)
        remove_region(&self->regions);
    free(self);
}

static uint8_t *translate(struct card_host *host, uint64_t bus_address, size_t length)
{
    for (const struct dma_region *region = of_host(host)->regions; region; region = region->next) {
        const uint64_t offset = bus_address - region->buffer.bus_address;
        if (offset <= region->buffer.size && length <= region->buffer.size - offset)
            return region->buffer.bytes + offset;
    }
    return NULL;
}

static int host_read_memory(struct card_host *host, uint64_t bus_address, void *data, size_t length)
{
    const uint8_t *bytes = translate(host, bus_address, length);
    if (!bytes)
        return -EFAULT;
    memcpy(data, bytes, length);
    return 0;
}

static int host_write_memory(struct card_host *host, uint64_t bus_address, const void *data, size_t length)
{
    uint8_t *bytes = translate(host, bus_address, length);
    if (!bytes)
        return -EFAULT;
    memcpy(bytes, data, length);
    return 0;
}

static const struct mmio_ops bus_ops = {
    .read = bus_read,
    .write = bus_write,
    .allocate_buffer = bus_allocate_buffer,
    .free_buffer = bus_free_buffer,
    .close = bus_close,
};

static const struct card_host_ops host_ops = {
    .read_memory = host_read_memory,
    .write_memory = host_write_memory,
};

int card_bus_open(struct card *card, struct mmio **bus)
{
    struct card_bus *self = malloc(sizeof *self);
    if (!self) {
        card->ops->destroy(card);
        return -ENOMEM;
    }
    *self = (struct card_bus){.bus = {.ops = &bus_ops, .clock = card->clock, .identity = card->identity},
                              .host = {.ops = &host_ops},
                              .card = card,
                              .next_bus_address = FIRST_BUS_ADDRESS};
    memcpy(self->bus.window_size, card->window_size, sizeof card->window_size);
    card->host = &self->host;
    *bus = &self->bus;
    return 0;
}
