/* Finding out which SPI NOR chip is on a bus: from its SFDP tables (JESD216) or, for an old one, its ID. */
#ifndef HAL_DRIVERS_SPI_NOR_PART_H
#define HAL_DRIVERS_SPI_NOR_PART_H

#include "hal/bus/spi.h"

enum { SPI_NOR_ID_SIZE = 3, SPI_NOR_ERASE_TYPES = 4 };

enum spi_nor_addressing {
    SPI_NOR_THREE_BYTES,
    SPI_NOR_FOUR_BYTES,        /* The usual opcodes always take four. */
    SPI_NOR_FOUR_BYTE_OPCODES, /* Other opcodes take four. */
    SPI_NOR_FOUR_BYTE_MODE,    /* The usual opcodes take four once the chip is told to. */
};

struct spi_nor_erase {
    uint32_t size; /* A power of two that divides the chip's size; 0 for none. */
    uint8_t opcode;
};

struct spi_nor_part {
    uint8_t id[SPI_NOR_ID_SIZE];
    const char *name; /* NULL for a chip that described itself. */
    uint64_t size;
    uint32_t page_size; /* A program wraps at its end. */
    enum spi_nor_addressing addressing;
    struct spi_nor_erase erases[SPI_NOR_ERASE_TYPES]; /* At least one. */
    bool powers_up_locked;
};

int spi_nor_read_id(struct spi_bus *bus, uint8_t *id);

/* The chip must not be busy. -ENODEV: none answers. -EMEDIUMTYPE: it is unknown, or its tables make no sense.
 */
int spi_nor_identify(struct spi_bus *bus, struct spi_nor_part *part, struct tephra_error *error);

#endif
