/* The parts of struct mmio_ops that every bus to real hardware shares: windows mapped into this process. */
#ifndef HAL_BUS_MAPPED_H
#define HAL_BUS_MAPPED_H

#include "hal/bus/mmio.h"

struct mapping {
    void *pages; /* As mmap gave them; NULL if the window is not mapped. */
    size_t length;
    size_t lead; /* Mapped bytes that lie before the window. */
};

/* Start it zeroed, but for the ops and clock_system(). A bus with more state puts this first in a struct of
 * its own. */
struct mapped_bus {
    struct mmio bus;
    struct mapping windows[MMIO_WINDOWS];
};

/* Maps `size` bytes from any `offset` of a file as a window. Returns 0 or a negative errno value. */
int mapped_add_window(struct mapped_bus *mapped, unsigned window, int fd, uint64_t offset, uint64_t size);
void mapped_remove_windows(struct mapped_bus *mapped);

/* Makes a window begin `bytes` later. Returns 0, or -ERANGE if nothing would be left of it. */
int mapped_skip(struct mapped_bus *mapped, unsigned window, uint64_t bytes);

void mapped_swap_windows(struct mapped_bus *mapped, unsigned one, unsigned other);

/* An allocated bus with no windows yet and no DMA, which closing frees. NULL if memory is short. */
struct mapped_bus *mapped_bus_new(void);

uint64_t mapped_read(struct mmio *bus, unsigned window, uint64_t offset, enum mmio_width width);
void mapped_write(struct mmio *bus, unsigned window, uint64_t offset, enum mmio_width width, uint64_t value);

#endif
