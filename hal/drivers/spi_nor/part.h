/* What is known of an SPI NOR chip: its geometry, how it is addressed, and its habits. */
#ifndef HAL_DRIVERS_SPI_NOR_PART_H
#define HAL_DRIVERS_SPI_NOR_PART_H

#include "hal/bus/spi.h"

enum {
    SPI_NOR_ID_SIZE = 3,
    SPI_NOR_LONG_ID_SIZE = 6, /* Spansion's families differ only in the later bytes. */
    SPI_NOR_ERASE_TYPES = 4,
    SPI_NOR_MOST_REGIONS = 48,
    SPI_NOR_THREE_BYTE_REACH = 1 << 24,
};

enum spi_nor_addressing {
    SPI_NOR_THREE_BYTES,
    SPI_NOR_FOUR_BYTES,        /* The usual opcodes always take four. */
    SPI_NOR_FOUR_BYTE_OPCODES, /* Other opcodes take four. */
    SPI_NOR_FOUR_BYTE_MODE,    /* The usual opcodes take four once the chip is told to... */
    SPI_NOR_BANK_REGISTER,     /* ...or once a bit of this register is set. */
    SPI_NOR_EXTENDED_ADDRESS,  /* They take three, and a register holds the top byte. */
};

enum spi_nor_trait {
    /* How it tells of a failed program or erase. With either of the first two it stays busy until that is
       cleared. */
    SPI_NOR_FAILS_IN_STATUS = 1 << 0,
    SPI_NOR_FAILS_IN_SECOND_STATUS = 1 << 1,
    SPI_NOR_FAILS_IN_FLAGS = 1 << 2,

    /* Which bits of the status protect, if not just 4:2. */
    SPI_NOR_BP3_IN_BIT_5 = 1 << 3,
    SPI_NOR_BP3_IN_BIT_6 = 1 << 4,
    SPI_NOR_PIN_IN_BIT_4 = 1 << 5, /* That bit shows WP#, and protects nothing. */

    /* It powers up protected, and this lifts that. */
    SPI_NOR_UNLOCKS_BY_COMMAND = 1 << 6,
    SPI_NOR_UNLOCKS_BY_STATUS = 1 << 7,

    SPI_NOR_PROGRAMS_BYTES = 1 << 8,
    SPI_NOR_WRAPS_AT_256 = 1 << 9,        /* Or may be set to, whatever it declares. */
    SPI_NOR_SMALL_SECTORS = 1 << 10,      /* It erases 4 KiB too, even if it has no tables to say so. */
    SPI_NOR_SMALL_SECTORS_ONLY = 1 << 11, /* Its larger erase is missing, or varies with the address. */
    SPI_NOR_WIDE_OPCODES = 1 << 12,       /* Above 16 MiB it has the 4-byte opcodes, whatever it declares. */
    SPI_NOR_FALSE_SFDP = 1 << 13,         /* Its tables are not to be read. */

    SPI_NOR_ANY_REGISTER = 1 << 14, /* Command 65h reads any register, in the chip's present address mode. */
    SPI_NOR_SEMPER = 1 << 15,       /* Infineon's newer command set, with ECC and perhaps several dies. */
    SPI_NOR_ARCHITECTURE =
        1 << 16, /* A register, and no sector map, tells whether its sectors are uniform. */
    SPI_NOR_ODD_MAPS_ONLY =
        1 << 17, /* The sector map's last question reads a reserved bit, which should be 1. */
    SPI_NOR_UNSAFE_SUSPEND = 1 << 18, /* A suspended erase may spoil reads far outside its sector. */
};

struct spi_nor_erase {
    uint32_t size; /* A power of two that divides the chip's size; 0 for none. */
    uint8_t opcode;
};

/* A part of the chip in which only some erases work. None of them reaches outside it. */
struct spi_nor_region {
    uint64_t start, end;
    uint8_t types; /* A bit for each of the part's erases. */
};

/* How an erase is suspended, and what may then be done outside its sector. */
struct spi_nor_suspend {
    uint8_t opcode, resume_opcode; /* Both 0 if the chip declares none. */
    bool allows_reads, allows_programs;
    uint64_t latency;   /* The most nanoseconds until it takes effect. */
    uint64_t least_run; /* Those from a resume to the next suspend. */
};

struct spi_nor_part {
    uint8_t id[SPI_NOR_LONG_ID_SIZE];
    const char *name; /* NULL for a chip that described itself. */
    uint32_t traits;
    uint64_t size;
    uint32_t page_size;    /* A program wraps at its end. */
    uint32_t program_unit; /* So many bytes take one program between erases. */
    uint32_t dies;         /* Those that each have a status. */
    enum spi_nor_addressing addressing;
    uint8_t register_address_size; /* With SPI_NOR_ANY_REGISTER: 3, 4, or 0 if neither works. */
    struct spi_nor_erase erases[SPI_NOR_ERASE_TYPES]; /* At least one. */
    struct spi_nor_suspend suspend;

    /* None if every erase works everywhere. They overlap if the chip may have any of several layouts. */
    struct spi_nor_region regions[SPI_NOR_MOST_REGIONS];
    uint32_t region_count;
};

/* Returns `otherwise` if the chip still gives its ID, else -ENODEV or the bus's error. */
int spi_nor_unless_gone(struct spi_bus *bus, const struct spi_nor_part *part, int otherwise);

#endif
