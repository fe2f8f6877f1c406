/* The commands of the Wishbone Quad SPI core. Errors are those of hal/flash.h.
 *
 * The core programs all that it is given in one bus cycle, up to the end of a page. A store that comes after
 * the cycle has ended stalls the bus until that program is over. */
#ifndef HAL_DRIVERS_WBQSPI_CORE_H
#define HAL_DRIVERS_WBQSPI_CORE_H

#include "hal/drivers/wbqspi/registers.h"
#include "hal/drivers/word_flash.h"

#define WBQSPI_PROGRAM_TIMEOUT (50 * MILLISECOND)
#define WBQSPI_ERASE_TIMEOUT (10 * SECOND)

struct wbqspi {
    struct word_flash words;
    uint32_t watched_error; /* The bit of the status by which the running command would fail, or 0. */
    uint32_t next_size;     /* The program_size for after that command. */
    unsigned stalls;        /* Bursts that have stalled since the last long one that did not. */
};

extern const struct word_flash_commands wbqspi_commands;

static inline uint32_t wbqspi_get(const struct word_flash *self, enum wbqspi_register name)
{
    return mmio_read32(self->bus, WBQSPI_REGISTERS, name);
}

int wbqspi_wait_until_idle(const struct word_flash *self, uint64_t timeout);

/* -EROFS: the core was built read-only. */
int wbqspi_unlock(const struct word_flash *self);
void wbqspi_lock(const struct word_flash *self);

int wbqspi_enable_quad(const struct word_flash *self);

/* Has programs send several words at once from now on, for as long as the bridge bears that out. */
void wbqspi_try_bursts(struct wbqspi *self);

#endif
