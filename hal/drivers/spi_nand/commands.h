/* The commands of SPI NAND. A row is a page's number over the whole chip, and a column a byte's within the
 * page and its spare bytes. Errors are those of hal/flash.h.
 *
 * Commands are grouped into sequences, between spi_nand_begin and spi_nand_end. A sequence's result is
 * believed only if the chip is still there and still configured afterwards, and after any failure the next
 * sequence starts with a reset. */
#ifndef HAL_DRIVERS_SPI_NAND_COMMANDS_H
#define HAL_DRIVERS_SPI_NAND_COMMANDS_H

#include "hal/bus/spi.h"
#include "hal/drivers/spi_nand/part.h"

enum spi_nand_feature { SPI_NAND_LOCKS = 0xA0, SPI_NAND_CONFIGURATION = 0xB0, SPI_NAND_STATUS = 0xC0 };

/* What a sequence reaches. */
enum spi_nand_view { SPI_NAND_CORRECTED, SPI_NAND_RAW, SPI_NAND_OTP };

/* The opcodes that read the chip's cache. The last two send the column on several lanes too. */
enum spi_nand_read {
    SPI_NAND_READ_X1 = 0x03,
    SPI_NAND_READ_FAST = 0x0B,
    SPI_NAND_READ_X2 = 0x3B,
    SPI_NAND_READ_X4 = 0x6B,
    SPI_NAND_READ_DUAL_IO = 0xBB,
    SPI_NAND_READ_QUAD_IO = 0xEB,
};

struct spi_nand {
    struct spi_bus *bus;
    const struct spi_nand_part *part;
    bool writable;
    enum spi_nand_read read; /* The widest that the bus allows. */
    uint8_t load_lanes;      /* 1 or 4. */
    bool needs_reset;
    uint8_t configuration; /* As last set. */
};

/* Resets, identifies and configures the chip. Only if `writable` are its blocks unlocked. */
int spi_nand_probe(struct spi_nand *nand, struct spi_bus *bus, bool writable, struct tephra_error *error);

int spi_nand_begin(struct spi_nand *nand, enum spi_nand_view view);

/* Takes the sequence's result, or spi_nand_begin's failure, and returns what is to be believed. */
int spi_nand_end(struct spi_nand *nand, int result);

/* Returns the register's value. */
int spi_nand_get_feature(const struct spi_nand *nand, enum spi_nand_feature feature);

/* Returns 0 with the chip's ID, and NULL in *part if it is unknown. */
int spi_nand_identify(struct spi_bus *bus, uint8_t *id, const struct spi_nand_part **part);

/* Sets or clears the write enable latch, and checks it. */
int spi_nand_allow_writing(const struct spi_nand *nand, bool allowed);

/* Brings a page into the cache. Returns the bits corrected, or -EBADMSG, after which it can still be read. */
int spi_nand_fetch(const struct spi_nand *nand, uint32_t row);

int spi_nand_read_cache(const struct spi_nand *nand, enum spi_nand_read opcode, uint32_t row, uint32_t column,
                        uint8_t *data, uint32_t length);

/* These two need writing allowed. The first changes a part of the cache, and the second programs it. */
int spi_nand_amend(const struct spi_nand *nand, uint32_t row, uint32_t column, const uint8_t *data,
                   uint32_t length);
int spi_nand_execute(const struct spi_nand *nand, uint32_t row);

/* Allows writing, loads and executes. */
int spi_nand_program(const struct spi_nand *nand, uint32_t row, const uint8_t *raw);

int spi_nand_erase(const struct spi_nand *nand, uint32_t block);

static inline uint32_t spi_nand_row(uint32_t block, uint32_t page)
{
    return block * SPI_NAND_PAGES_PER_BLOCK + page;
}

static inline uint32_t spi_nand_raw_size(const struct spi_nand *nand)
{
    return SPI_NAND_PAGE + (uint32_t)nand->part->spare_size;
}

#endif
