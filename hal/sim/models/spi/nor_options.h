/* The habits of real families that the SPI NOR model can take on. */
#ifndef HAL_SIM_MODELS_SPI_NOR_OPTIONS_H
#define HAL_SIM_MODELS_SPI_NOR_OPTIONS_H

#include <stdbool.h>
#include <stdint.h>

/* How a chip above 16 MiB is addressed. */
enum spi_nor_model_reach {
    SPI_NOR_MODEL_OPCODES,
    SPI_NOR_MODEL_MODE, /* [06] [B7], and [06] [E9] to leave. */
    SPI_NOR_MODEL_ALWAYS,
    SPI_NOR_MODEL_BANK,     /* Bit 7 of [17] selects four bytes. */
    SPI_NOR_MODEL_EXTENDED, /* [06] [C5] gives the top byte. */
};

/* How it tells of a program or an erase that failed or was refused, and what else goes with that. */
enum spi_nor_model_family {
    SPI_NOR_MODEL_PLAIN,   /* Not at all. */
    SPI_NOR_MODEL_S25FL_S, /* In bits 6:5 of the status. It stays busy until [30]. */
    SPI_NOR_MODEL_S25FS_S, /* Likewise. [65] reads any register, after a dummy byte. */
    SPI_NOR_MODEL_S25FL_L, /* As the S25FL-S, but in the second status, [07]. */
    /* As the S25FS-S, but until [82], and a volatile register needs no dummy byte. 16 bytes take one program,
     * [0C] has a mode byte, [B8] leaves 4-byte mode, and each 128 MiB is a die with a status of its own. */
    SPI_NOR_MODEL_SEMPER,
    SPI_NOR_MODEL_MICRON, /* In the flags, [70], which must be read after each change and cleared by [50]. */
};

/* What may be done outside a sector whose erase is suspended. The SFDP tables tell it. */
enum spi_nor_model_suspend {
    SPI_NOR_MODEL_NO_SUSPEND,
    SPI_NOR_MODEL_READS,              /* Between [B0] and [30], as on Macronix's chips. */
    SPI_NOR_MODEL_READS_AND_PROGRAMS, /* Between [75] and [7A]. */
};

/* What the SFDP tables say in place of the truth, or beyond it. Zeros change nothing. */
struct spi_nor_model_claims {
    uint32_t page_size;
    bool three_bytes_only;
    bool lacks_four_byte_table;
    bool lacks_four_byte_methods; /* Dword 16 is empty. */
    uint32_t erases[2];           /* Dwords 8 and 9. */
    uint32_t suspend[2];          /* Dwords 12 and 13. */
    uint32_t four_byte_table[2];
    const uint32_t *sector_map;
    uint8_t sector_map_length; /* In dwords, up to 32. */
};

struct spi_nor_model_options {
    enum spi_nor_model_family family;
    enum spi_nor_model_reach reach;
    enum spi_nor_model_suspend suspend;
    uint8_t id[3], more_id[3];
    bool starts_in_four_byte_mode;
    bool programs_single_bytes;
    /* What [65] gives, by the low bits of its address. The first is the status instead. */
    uint8_t registers[8];

    bool powers_up_locked;       /* Until [06] [98], as an SST26. */
    uint8_t protection;          /* Bits of the status. Any of them protects the first sector. */
    bool protection_is_volatile; /* [06] [01 00] lifts it. */
    uint8_t other_status;        /* Bits of the status that protect nothing. */

    /* If not 0, [D8] erases so much of a chip with 4 KiB blocks, but spares the parameter sectors. [20]
     * erases one of those, and is ignored elsewhere. */
    uint32_t large_sector;
    uint32_t parameter_start, parameter_size;

    bool lacks_sfdp;
    struct spi_nor_model_claims claims;
};

#endif
