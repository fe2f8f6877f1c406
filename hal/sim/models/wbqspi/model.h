/* A register-level model of the Wishbone Quad SPI core and its S25FL032P, over an emulated nor-4m.
 *
 * It is stricter than the core. What the core would acknowledge and lose, or answer by stalling the bus, is
 * counted as a violation, unless the board's `early_store` says otherwise. */
#ifndef HAL_SIM_MODELS_WBQSPI_MODEL_H
#define HAL_SIM_MODELS_WBQSPI_MODEL_H

#include "hal/driver.h"
#include "hal/sim/models/card.h"

/* How the board is built and what ails it. A test may change these between accesses. */
struct wbqspi_board {
    uint32_t id;
    uint8_t status, config; /* The chip's registers. */
    bool big_endian;
    bool quad_mode; /* The core's, which follows the config register when it reads it. */
    bool read_only_build;
    bool stuck; /* An operation that has begun does not end. */
    bool unplugged;

    /* How long the bridge holds the bus cycle open after a store, for the next to join it. */
    uint64_t cycle_hold;
    /* What becomes of a store that arrives during a program. */
    enum wbqspi_early_store { WBQSPI_FORBIDS, WBQSPI_STALLS, WBQSPI_TIMES_OUT } early_store;
    uint64_t stalled; /* Nanoseconds, counted by the model. */
};

#define WBQSPI_BURSTING_HOLD (2 * MICROSECOND)

/* The chip outlives the card. Returns 0 or -ENOMEM. */
int wbqspi_model_create(struct chip *chip, struct card **card);

struct wbqspi_board *wbqspi_model_board(struct card *card);

extern const struct driver_simulation wbqspi_simulation;

#endif
