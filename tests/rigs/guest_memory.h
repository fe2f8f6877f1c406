/* A guest's RAM as a card on its bus 0 reaches it: through the tables of its Intel IOMMU. QEMU checks no DMA
 * of a proxied card, so the walk here is all that stands between a wrong address and the guest. */
#ifndef TESTS_RIGS_GUEST_MEMORY_H
#define TESTS_RIGS_GUEST_MEMORY_H

#include "tests/rigs/qemu.h"

#include <stdbool.h>

enum { RAM_REGIONS = 8, GUEST_PAGE = 4096 };

/* As QEMU sends it, with a descriptor for each region. */
struct ram_layout {
    uint64_t address[RAM_REGIONS], size[RAM_REGIONS], file_offset[RAM_REGIONS];
};

struct guest_memory {
    struct qemu *qemu;
    unsigned slot; /* The card's. */
    struct ram_layout layout;
    uint8_t *regions[RAM_REGIONS];
    size_t region_count;
};

/* Replaces the earlier layout. */
void guest_memory_map(struct guest_memory *memory, const struct ram_layout *layout, const int *files,
                      size_t count);

/* The byte at a bus address, valid to the end of its page; NULL if the IOMMU refuses the access. */
uint8_t *guest_memory_translate(struct guest_memory *memory, uint64_t bus_address, bool is_write);

#endif
