#include "hal/drivers/fmc/bridge.h"

#include "hal/error.h"
#include "hal/little_endian.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* Within a port. The ports follow one another in window 0. */
enum {
    REG_ID = 0x00,
    REG_CHIP_ENABLES = 0x04,
    REG_ARGUMENT = 0x08,
    REG_COMMAND = 0x0C, /* A write queues it, with the argument. */
    REG_STATUS = 0x10,
    REG_WORD = 0x14,
    REG_RESET = 0x18,
    REG_FMCS = 0x1C, /* This and the next two came with revision 2. */
    REG_DMA_LOW = 0x20,
    REG_DMA_HIGH = 0x24,
    BUFFER = 0x4000,
    PORT_SIZE = 0x8000,
};
enum { DMA_ON = 1, DMA_ALIGNMENT = 256 };

_Static_assert(FMC_RAW_PAGE_SIZE % DMA_ALIGNMENT == 0, "the pages lie end to end");

#define BRIDGE_ID(revision) (UINT32_C(0x54464D30) + (revision))

/* An erase, after the longest wait for an engine. */
#define LONGEST_COMMAND (10 * MILLISECOND)

static uint32_t get(struct fmc_port port, uint32_t offset)
{
    return mmio_read32(port.bridge->bus, 0, port.number * PORT_SIZE + offset);
}

static void put(struct fmc_port port, uint32_t offset, uint32_t value)
{
    mmio_write32(port.bridge->bus, 0, port.number * PORT_SIZE + offset, value);
}

/* ---- The bridge ---- */

static bool window_holds(const struct fmc_bridge *bridge, unsigned fmcs)
{
    return bridge->bus->window_size[0] >= (fmcs - 1) * PORT_SIZE + BUFFER + FMC_RAW_PAGE_SIZE;
}

static int identify(struct fmc_bridge *bridge, struct tephra_error *error)
{
    const struct fmc_port first = {bridge, 0};

    if (!window_holds(bridge, 1))
        return fail(error, -ENODEV, "the window is too small to be the FMC's bridge");
    const uint32_t id = get(first, REG_ID);
    if (id == UINT32_MAX)
        return fail(error, -ENODEV, "nothing answers in the window; is the board in and its FPGA loaded?");
    if (id != BRIDGE_ID(1) && id != BRIDGE_ID(2))
        return fail(error, -ENODEV, "not the FMC's bridge: its ID is %#010x, not %#010x or %#010x", id,
                    BRIDGE_ID(1), BRIDGE_ID(2));
    bridge->revision = id - BRIDGE_ID(0);
    bridge->fmcs = bridge->revision == 1 ? 1 : get(first, REG_FMCS);
    if (bridge->fmcs == 0 || bridge->fmcs > FMC_MOST)
        return fail(error, -ENODEV, "the bridge reports %u FMCs, not 1 to %u", bridge->fmcs, FMC_MOST);
    if (!window_holds(bridge, bridge->fmcs))
        return fail(error, -ENODEV, "the window is too small for the bridge's %u FMCs", bridge->fmcs);
    return 0;
}

/* A process that was killed may have left commands running, and DMA aimed at memory that is gone. */
static void reset_all(const struct fmc_bridge *bridge)
{
    clock_sleep(&bridge->bus->clock, LONGEST_COMMAND);
    for (struct fmc_port port = {bridge, 0}; port.number < bridge->fmcs; port.number++)
        put(port, REG_RESET, 1);
}

static int count_chip_enables(struct fmc_bridge *bridge, struct tephra_error *error)
{
    const uint32_t count = get((struct fmc_port){bridge, 0}, REG_CHIP_ENABLES);
    if (count != 1 && count != 2 && count != 4)
        return fail(error, -ENODEV, "the bridge reports %u chip enables, not 1, 2 or 4", count);
    for (struct fmc_port port = {bridge, 1}; port.number < bridge->fmcs; port.number++)
        if (get(port, REG_CHIP_ENABLES) != count)
            return fail(error, -ENODEV, "FMC %u does not have %u chip enables, as FMC 0 does", port.number,
                        count);
    bridge->chip_enables = count;
    return 0;
}

static int allocate_pages(struct fmc_bridge *bridge, bool may_use_dma, struct tephra_error *error)
{
    struct mmio *bus = bridge->bus;
    const size_t size = (size_t)bridge->fmcs * FMC_RAW_PAGE_SIZE;

    if (!may_use_dma || bridge->revision == 1 || !bus->ops->allocate_buffer) {
        bridge->memory.bytes = malloc(size);
        return bridge->memory.bytes ? 0 : fail(error, -ENOMEM, "out of memory");
    }
    struct mmio_buffer memory;
    const int result = bus->ops->allocate_buffer(bus, size, &memory);
    if (result < 0)
        return fail(error, result, "cannot map memory for DMA: %s; raise `ulimit -l`, or add ,nodma",
                    strerror(-result));
    bridge->memory = memory;
    bridge->uses_dma = true;
    return 0;
}

int fmc_bridge_open(struct fmc_bridge *bridge, bool may_use_dma, struct tephra_error *error)
{
    int result = identify(bridge, error);
    if (result < 0)
        return result;
    reset_all(bridge);
    result = count_chip_enables(bridge, error);
    return result < 0 ? result : allocate_pages(bridge, may_use_dma, error);
}

void fmc_bridge_close(struct fmc_bridge *bridge)
{
    if (bridge->uses_dma)
        bridge->bus->ops->free_buffer(bridge->bus, &bridge->memory);
    else
        free(bridge->memory.bytes);
    bridge->bus->ops->close(bridge->bus);
}

/* ---- A port ---- */

static bool is_there(struct fmc_port port)
{
    return get(port, REG_ID) == BRIDGE_ID(port.bridge->revision);
}

int fmc_port_reset(struct fmc_port port)
{
    const struct fmc_bridge *bridge = port.bridge;

    if (!is_there(port))
        return -ENODEV;
    put(port, REG_RESET, 1);
    if (bridge->uses_dma) {
        const uint64_t address = bridge->memory.bus_address + (uint64_t)port.number * FMC_RAW_PAGE_SIZE;
        put(port, REG_DMA_HIGH, (uint32_t)(address >> 32));
        put(port, REG_DMA_LOW, (uint32_t)address | DMA_ON);
    }
    /* This load also waits for the posted reset, after which no DMA is under way. */
    return get(port, REG_CHIP_ENABLES) == bridge->chip_enables ? 0 : -ENODEV;
}

/* The bits of STATUS that stay set until 1 is written to them. */
static uint32_t latches_of(struct fmc_port port)
{
    const uint32_t later = FMC_DELIVERED | FMC_ABANDONED | FMC_DMA_FAILED;
    return FMC_WORD_VALID | FMC_ERROR_SEEN | (port.bridge->revision == 1 ? 0 : later);
}

int fmc_port_status(struct fmc_port port)
{
    const uint32_t status = get(port, REG_STATUS);
    return status == UINT32_MAX ? -ENODEV : (int)(status & (FMC_FULL | latches_of(port)));
}

void fmc_port_clear_status(struct fmc_port port)
{
    put(port, REG_STATUS, latches_of(port));
}

void fmc_port_send(struct fmc_port port, uint32_t command, uint32_t argument)
{
    put(port, REG_ARGUMENT, argument);
    put(port, REG_COMMAND, command);
}

uint32_t fmc_port_word(struct fmc_port port)
{
    return get(port, REG_WORD);
}

uint8_t *fmc_port_page(struct fmc_port port)
{
    return port.bridge->memory.bytes + (size_t)port.number * FMC_RAW_PAGE_SIZE;
}

void fmc_port_push_page(struct fmc_port port)
{
    if (port.bridge->uses_dma)
        return;
    for (uint32_t at = 0; at < FMC_RAW_PAGE_SIZE; at += sizeof(uint32_t))
        put(port, BUFFER + at, little_endian_get32(fmc_port_page(port) + at));
}

int fmc_port_pull_bytes(struct fmc_port port, uint32_t offset, uint32_t length)
{
    if (port.bridge->uses_dma)
        return 0;
    for (uint32_t at = offset; at < offset + length; at += sizeof(uint32_t))
        little_endian_put32(fmc_port_page(port) + at, get(port, BUFFER + at));
    /* A board pulled out meanwhile reads as ones, which would pass for erased flash. */
    return is_there(port) ? 0 : -ENODEV;
}
