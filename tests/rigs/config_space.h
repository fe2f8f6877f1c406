/* The PCI configuration space of a card: its identity, a command register, and a 32-bit BAR per window. */
#ifndef TESTS_RIGS_CONFIG_SPACE_H
#define TESTS_RIGS_CONFIG_SPACE_H

#include "hal/sim/models/card.h"

struct config_space {
    const struct card *card;
    uint8_t bytes[256], writable[256];
};

struct config_space config_space_of(const struct card *card);

uint32_t config_space_read(const struct config_space *space, uint32_t offset, uint32_t length);
void config_space_write(struct config_space *space, uint32_t offset, uint32_t length, uint32_t value);

bool config_space_is_bus_master(const struct config_space *space);

/* Finds the window that holds a bus address. False if none does, or the card's memory is turned off. */
bool config_space_decode(const struct config_space *space, uint64_t address, unsigned *window,
                         uint64_t *offset);

#endif
