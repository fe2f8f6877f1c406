/* The device's side of hal/bus/mmio.h. A model of a memory-mapped device is a card: it answers accesses, and
 * reaches memory only through its host. The host is card_bus_open, for a driver in this process, or
 * a virtual machine that sees the card on its PCI bus. */
#ifndef HAL_SIM_MODELS_CARD_H
#define HAL_SIM_MODELS_CARD_H

#include "hal/bus/mmio.h"

struct card_host;

struct card_host_ops {
    /* DMA. Returns 0, or -EFAULT if the card is not bus master or any of the bytes is not mapped for it. */
    int (*read_memory)(struct card_host *host, uint64_t bus_address, void *data, size_t length);
    int (*write_memory)(struct card_host *host, uint64_t bus_address, const void *data, size_t length);
};

struct card_host {
    const struct card_host_ops *ops;
};

struct card;

/* A card does its work, DMA included, inside these calls. It is given every access as the driver made it, of
 * any width in bytes and at any offset, and judges it. */
struct card_ops {
    uint64_t (*read)(struct card *card, unsigned window, uint64_t offset, unsigned width);
    void (*write)(struct card *card, unsigned window, uint64_t offset, unsigned width, uint64_t value);
    void (*destroy)(struct card *card);
};

/* A model puts this first in a struct of its own. */
struct card {
    const struct card_ops *ops;
    struct card_host *host; /* Set by the host before the first access. */
    struct clock clock; /* Its chip's. The card advances it for each access, and the host while it waits. */
    struct pci_identity identity;
    uint64_t window_size[MMIO_WINDOWS]; /* Powers of two; 0 for an absent window. */
};

/* Hosts a card in this process, with DMA buffers above 4 GiB. The bus
 * owns the card from here on, even on failure. Returns 0 or -ENOMEM. */
int card_bus_open(struct card *card, struct mmio **bus);

#endif
