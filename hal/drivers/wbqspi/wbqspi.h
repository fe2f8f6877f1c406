/* An S25FL032P behind the Wishbone Quad SPI core. Tested against a model, never on a board.
 *
 * The core is write-protected between commands. It is polled, because it loses interrupts, and its data
 * window is left alone while it is busy, because an access would stall the bus for a whole erase. */
#ifndef HAL_DRIVERS_WBQSPI_WBQSPI_H
#define HAL_DRIVERS_WBQSPI_WBQSPI_H

#include "hal/bus/mmio.h"
#include "hal/driver.h"

#define WBQSPI_SETTINGS "order,quad,burst"

struct wbqspi_settings {
    bool big_endian; /* As cores have been since March 2017. */
    bool quad;       /* Sets the chip's non-volatile QUAD bit, unless the device is opened read-only. */
    bool burst;      /* The bridge is said to pass a run of stores as one bus cycle. */
};

int wbqspi_parse_settings(const struct settings *given, struct wbqspi_settings *settings,
                          struct tephra_error *error);

/* The bus has the windows of enum wbqspi_window. The driver owns it from here on, even on failure. */
int wbqspi_open(struct mmio *bus, const struct driver_request *request, struct driver **driver,
                struct tephra_error *error);

/* wbqspi:WINDOW,registers=PLACE */
extern const struct driver_form wbqspi_form;

#endif
