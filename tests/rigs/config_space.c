#include "tests/rigs/config_space.h"

#include <linux/pci_regs.h>

static void put(uint8_t *bytes, uint32_t length, uint32_t value)
{
    for (uint32_t i = 0; i < length; i++)
        bytes[i] = (uint8_t)(value >> 8 * i);
}

struct config_space config_space_of(const struct card *card)
{
    struct config_space space = {.card = card};
    put(space.bytes + PCI_VENDOR_ID, 2, card->identity.vendor);
    put(space.bytes + PCI_DEVICE_ID, 2, card->identity.device);
    put(space.bytes + PCI_CLASS_PROG, 3, card->identity.class_code);
    put(space.bytes + PCI_SUBSYSTEM_VENDOR_ID, 2, card->identity.subsystem_vendor);
    put(space.bytes + PCI_SUBSYSTEM_ID, 2, card->identity.subsystem);
    put(space.writable + PCI_COMMAND, 2, PCI_COMMAND_MEMORY | PCI_COMMAND_MASTER | PCI_COMMAND_INTX_DISABLE);
    for (unsigned window = 0; window < MMIO_WINDOWS; window++)
        put(space.writable + PCI_BASE_ADDRESS_0 + 4 * window, 4, (uint32_t)-card->window_size[window]);
    return space;
}

uint32_t config_space_read(const struct config_space *space, uint32_t offset, uint32_t length)
{
    uint32_t value = 0;
    for (uint32_t i = 0; i < length && offset + i < sizeof space->bytes; i++)
        value |= (uint32_t)space->bytes[offset + i] << 8 * i;
    return value;
}

void config_space_write(struct config_space *space, uint32_t offset, uint32_t length, uint32_t value)
{
    for (uint32_t at = offset; at < offset + length && at < sizeof space->bytes; at++, value >>= 8)
        space->bytes[at] =
            (uint8_t)((space->bytes[at] & ~space->writable[at]) | (value & space->writable[at]));
}

bool config_space_is_bus_master(const struct config_space *space)
{
    return space->bytes[PCI_COMMAND] & PCI_COMMAND_MASTER;
}

bool config_space_decode(const struct config_space *space, uint64_t address, unsigned *window,
                         uint64_t *offset)
{
    for (*window = 0; *window < MMIO_WINDOWS; ++*window) {
        *offset = address - config_space_read(space, PCI_BASE_ADDRESS_0 + 4 * *window, 4);
        if (*offset < space->card->window_size[*window])
            return space->bytes[PCI_COMMAND] & PCI_COMMAND_MEMORY;
    }
    return false;
}
